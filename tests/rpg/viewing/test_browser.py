"""The page in a real browser."""

import re
import shutil
from functools import partial
from pathlib import Path

import pytest
from playwright.sync_api import expect
from support.holdem import holdem

import rpg

THREE_ROUNDS = {
    "numRounds": 3,
    "numBoardCards": "0 3 1",
    "maxRaises": "1 1 1",
    "raiseSize": "2 2 2",
    "firstPlayer": "1 1 1",
}
MARKUP = [
    "</script><script>window.ran=1</script>",
    "<img src=x onerror=window.ran=1>",
    "<!--<script> $data &lt;",
]


@pytest.fixture
def show(browser, tmp_path):
    """Opens a policy's page offline. Afterwards, it must have logged no error and fetched nothing else."""
    page = browser.new_page(offline=True)
    errors, requests = [], set()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.add(request.url))
    path = tmp_path / "page.html"

    def open_page(policy, width=1200, **options):
        rpg.view(policy, out=path, **options)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_page
    page.close()
    assert not errors
    assert requests <= {path.as_uri()}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "leduc"
    rpg.solve(game="leduc_poker", solver="cfr", iterations=100, out=folder)
    return folder


def listed(page):
    return page.locator("#strategy code").all_text_contents()


def test_the_summary_and_the_worst_leak(show):
    page = show("uniform", game="kuhn_poker")
    assert page.locator("#figures dd").all_text_contents() == ["0.9167", "0.4583"]
    assert page.locator("#seats td").all_text_contents() == [
        *("+0.125", "+0.500", "0.375"),
        *("−0.125", "+0.417", "0.542"),
    ]
    expect(page.locator("#curve")).to_be_hidden()
    expect(page.locator("#leaks .note")).to_contain_text("add up to NashConv")
    worst = page.locator("#leaks .entry").first
    assert worst.locator("code").text_content() == "2b"
    assert worst.locator(".line dd").all_text_contents() == ["0.250 27.3% of all", "16.7%"]
    assert worst.locator(".moves li").all_text_contents() == ["P0 Bet"]
    assert worst.locator(".scene div").all_text_contents() == ["HandK", "Pot3", "To call1"]
    assert worst.locator("tbody tr").all_text_contents() == ["Pass50.0%−1.00", "Betbest50.0%+2.00"]
    track, bar = (
        worst.locator(part).first.bounding_box()["width"] for part in (".bar > span", ".bar span span")
    )
    assert bar == pytest.approx(track / 2, abs=1)


def test_an_equilibrium_has_no_leaks(show):
    page = show("uniform", game="matrix_rps")
    expect(page.locator("#leaks [role=status]")).to_contain_text("No leaks")
    expect(page.locator("mark")).to_have_count(0)


def test_the_learning_curve_falls(show, run):
    page = show(run)
    assert page.locator("#legend span").all_text_contents() == ["average", "current"]
    points = page.locator("#chart .series-0 polyline").get_attribute("points").split()
    (left, top), (right, bottom) = (map(float, points[i].split(",")) for i in (0, -1))
    assert left < right and top < bottom
    expect(page.locator("#chart .series-0 circle")).to_have_count(len(points))


def test_search_filter_and_paging_by_keyboard(show, run):
    page = show(run)
    status = page.locator("#strategy [role=status]")
    expect(status).to_have_text("Infostates 1–20 of 936")
    page.keyboard.press("/")
    page.keyboard.type("private: 3, round 1")
    expect(status).to_have_text("Infostates 1–6 of 6")
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    assert [name[:25] for name in listed(page)] == ["[Observer: 1][Private: 3]"] * 3

    page.keyboard.press("/")
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.type("no such thing")
    expect(status).to_have_text("No infostate matches.")
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.press("Delete")
    first_page = listed(page)
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(status).to_have_text("Infostates 21–40 of 468")
    assert not set(first_page) & set(listed(page))
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    assert listed(page) == first_page


def test_comparison_with_a_second_policy(show):
    page = show("uniform", game="kuhn_poker", against="cfr+:1000")
    earned = rpg.evaluate("uniform", "kuhn_poker", against="cfr+:1000")["return"]
    expect(page.locator("#figures div").last).to_have_text(f"Return against cfr+:1000−{-earned:.3f}")
    page.select_option("#order", "Difference")
    differences = page.locator("#strategy .line dl div:last-child dd").all_text_contents()
    shares = [float(text.rstrip("%")) for text in differences]
    assert shares == sorted(shares, reverse=True) and shares[0] == 50 > shares[-1]
    page.fill("#search", "2b")
    assert page.locator("#strategy .bar.theirs").all_text_contents() == ["<0.1%", ">99.9%"]
    page.fill("#search", "2")
    assert listed(page)[0] == "2"


@pytest.mark.parametrize("width", [320, 740])
def test_nothing_spills_over_a_narrow_screen(show, run, width):
    page = show(run, width=width, against=run)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.evaluate(
        "[...document.querySelectorAll('.card, .entry')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    assert page.locator(".bar > span").first.bounding_box()["width"] > 50


def test_labels_from_a_file_stay_text(show, tmp_path):
    name, left, right = MARKUP
    game = tmp_path / "<b onclick=x>.efg"
    game.write_text(
        f'EFG 2 R "" {{ "A" "B" }}\np "" 1 1 "{name}" {{ "{left}" "{right}" }} 0\nt "" 1 "" {{ 1 -1 }}\n'
        f'p "" 2 1 "{"long" * 200}" {{ "{name}" "b" }} 0\nt "" 2 "" {{ 0 0 }}\nt "" 3 "" {{ 3 -3 }}\n'
    )
    table = tmp_path / "<img src=y>.csv"
    rpg.export("uniform", game=game, format="csv", out=table)
    page = show(table, width=320, game=game, against=table)
    assert page.locator("h1").text_content() == game.name
    assert page.title().startswith(game.name)
    text = page.locator("#strategy").text_content()
    assert all(label in text for label in [*MARKUP, table.name])
    assert page.evaluate("[window.ran ?? 0, document.images.length, document.scripts.length]") == [0, 0, 2]
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_a_large_game_keeps_the_document_small(show):
    page = show("uniform", game="liars_dice")
    expect(page.locator("#strategy [role=status]")).to_have_text("Infostates 1–20 of 24,576")
    assert page.evaluate("document.querySelectorAll('*').length") < 5000
    assert Path(page.url.removeprefix("file://")).stat().st_size < 4e6
    page.fill("#search", "6 1-1 1-2 1-3 1-4 1-5 1-6 2-1 2-2 2-3 2-4 2-5 2-6")
    assert page.locator("#strategy tbody th").all_text_contents() == ["Liar"]


def test_a_native_game_shows_its_summary_curve_and_worst_leaks(show, tmp_path, monkeypatch):
    monkeypatch.setenv("RPG_MAX_NODES", "1")
    monkeypatch.setattr("rpg.viewing.worst_leaks.LEAKS_SHOWN", 7)
    solved = rpg.solve("liars_dice(dice_sides=3)", iterations=5, out=tmp_path / "run", progress=False)
    page, gains = show(solved["run"], against="uniform"), rpg.evaluate(solved["run"])["gains"]
    expect(page.locator("#about")).to_contain_text("192 infostates")
    expect(page.locator("#seats tbody tr").nth(1)).to_contain_text(f"{gains[1]:#.3g}")
    expect(page.locator("#curve")).to_be_visible()
    expect(page.locator("#leaks")).to_contain_text("only the 7 infostates that leak most")
    expect(page.locator("#leaks .entry")).to_have_count(5)


def test_cards_are_drawn_and_can_be_searched_for(show, run):
    page = show(run)
    page.fill("#search", "hand kh, board js")
    assert set(page.locator("#strategy .face").all_text_contents()) == {"K♥", "J♠"}
    assert set(page.locator("#strategy .face.red").all_text_contents()) == {"K♥"}


def test_dice_and_boards_are_drawn(show):
    page = show("uniform", game="liars_dice(dice_sides=3)")
    page.fill("#search", "dice 3")
    expect(page.locator("#strategy .entry").first.locator(".die circle")).to_have_count(3)
    page = show("uniform", game="dark_hex(num_rows=2,num_cols=2)")
    page.fill("#search", "board ox ..")
    board = page.locator("#strategy .board").first
    expect(board.locator("polygon")).to_have_count(4)
    nought, cross = (board.locator(mark).bounding_box() for mark in (".o", ".x"))
    assert nought["x"] < cross["x"] and nought["y"] == cross["y"]


def test_a_game_without_a_display_keeps_its_own_words(show):
    page = show("uniform", game="first_sealed_auction(max_value=3)")
    expect(page.locator(".scene")).to_have_count(0)
    expect(page.locator("#hands")).to_be_hidden()
    assert "Player 0 value: 3" in page.locator("#strategy .moves li").all_text_contents()


def pairs_raise(state):
    first, second = (card // 4 for card in state.history()[2 * state.current_player() :][:2])
    return {2 if first == second and 2 in state.legal_actions() else 1: 1.0}


def test_holdem_too_large_to_measure_has_its_starting_hands(show):
    page = show(
        pairs_raise, width=320, game=holdem(numRanks=13, numSuits=4, **THREE_ROUNDS), against="uniform"
    )
    cells, rows = page.locator("#grid button"), page.locator("#hand tr")
    names = cells.all_text_contents()
    assert (len(names), names[:2], names[13], names[-1]) == (169, ["AA", "AKs"], "AKo", "22")
    assert rows.all_text_contents() == ["Fold0%", "Call0%", "Raise100%"]
    cells.first.press("ArrowDown")
    assert rows.all_text_contents() == ["Fold0%", "Call100%", "Raise0%"]
    expect(page.locator("#range tr").last).to_have_text("Raise5.9%")  # 78 of 1,326
    page.select_option("#decision", label="Player 0, after P0 call, P1 raise")
    heights = [cells.nth(i).locator(".fill").bounding_box()["height"] for i in (0, 1)]
    assert heights == [0, cells.first.bounding_box()["height"]]
    page.select_option("#whose", "uniform")
    expect(page.locator("#hand h3")).to_have_text("AKo gets here 33.3% of the time")
    expect(page.locator("#leaks")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_a_solved_river_is_drawn_on_the_grid(show):
    page = show(rpg.river.solve("Ks Th 7d 4c 2s", ("KK, 65s", "QQ"), bets=(), pot=10, stack=15))
    expect(page.locator("#about")).to_contain_text("1,000 iterations · NashConv 0.00")
    page.get_by_role("button", name="KK", exact=True).click()
    expect(page.locator("#hand h3")).to_contain_text(re.compile(r"is worth (10|9\.9)"))
    assert page.locator("#hand tr").all_text_contents()[1].startswith(("All-in100%", "All-in99", "All-in>99"))
    page.select_option("#decision", label="Player 1, after P0 all-in")
    expect(page.locator("#range tr").last).to_have_text(re.compile(r"Call(49|50)"))


def found(page, query):
    page.fill("#search", query)
    status = page.locator("#strategy [role=status]").text_content()
    return 0 if status.startswith("No") else int(status.split()[-1].replace(",", ""))


def test_search_finds_what_is_on_the_screen(show):
    page = show("uniform", game="kuhn_poker")
    counts = {"P0 Bet": 3, "Player 1": 6, "king": 4, "hand queen player 0": 2, "p0 pass P1 bet": 3, "(": 0}
    assert {query: found(page, query) for query in counts} == counts
    page = show("uniform", game="leduc_poker")
    # Four pairs of suits, five ways to reach the board, and six decisions after it.
    assert found(page, "hand k board j") == found(page, "Board J, Hand King") == 4 * 5 * 6
    assert found(page, "hand king of spades board jh") == 5 * 6
    assert found(page, "pot 22") > 0
    assert found(page, "pot 2") == 2 * (6 + 6 * 5)  # until somebody bets, in either round


def test_search_finds_cards_in_any_order(show):
    game = holdem(numRanks=3, numSuits=2, numRounds=2, numBoardCards="0 1", maxRaises="0 0")
    page = show("uniform", game=game)
    each = found(page, "hand 4d 2c")  # the deck's highest card and its lowest
    assert each > 0 and found(page, "hand 2c4d") == each
    assert found(page, "hand 2c") == found(page, "hand 4d") == 5 * each
    assert found(page, "hand 22") == each and found(page, "hand 2 4") == 4 * each


@pytest.mark.parametrize(
    "game",
    [
        "leduc_poker",
        "liars_dice(dice_sides=3)",
        "dark_hex(num_rows=2,num_cols=2)",
        "matrix_pd",
        "tiny_hanabi",
    ],
)
def test_the_example_in_the_search_box_works(show, game):
    page = show("uniform", game=game)
    example = page.locator("#search").get_attribute("placeholder").removeprefix("For example: ")
    assert 0 < found(page, example) < found(page, "")


def test_a_clicked_hand_stays_chosen(show):
    page = show(rpg.river.solve("Ks Th 7d 4c 2s", bets=(), iterations=10))
    cell, title = partial(page.get_by_role, "button", exact=True), page.locator("#hand h3")
    cell(name="QJs").click()
    cell(name="Q2s").hover()
    expect(title).to_contain_text("Q2s")
    page.hover("#decision")
    page.select_option("#decision", index=1)
    expect(title).to_contain_text("QJs")
    expect(page.locator("[aria-pressed=true]")).to_have_text("QJs")


def test_after_back_the_controls_agree_with_the_page(show):
    page = show("uniform", game=holdem(numRanks=3, numSuits=2, numBoardCards="0 1", maxRaises="1 0"))

    def state():
        chosen = [page.input_value(each) for each in ("#decision", "#player", "#order")]
        return chosen, page.locator("#range").text_content(), listed(page)

    at_first = state()
    for each in ("#decision", "#player", "#order"):
        page.select_option(each, index=2)
    left = state()
    page.goto("about:blank")
    page.go_back()
    page.wait_for_timeout(200)  # the browser restores the choices after the load
    assert at_first != left and state() in (at_first, left)


def test_runs_with_one_long_name_are_told_apart_on_a_phone(show, run, tmp_path):
    name = "a_long_name_" * 6
    first, second = (shutil.copytree(run, tmp_path / folder / name) for folder in ("first", "second"))
    page = show(first, width=320, against=second)
    expect(page.locator("#about bdi").first).to_have_text(f"first/{name}")
    expect(page.locator("#figures")).to_contain_text(f"NashConv of second/{name}")
    assert page.locator("#seats thead").bounding_box()["height"] < 60
    assert page.evaluate("document.documentElement.scrollWidth") == 320
