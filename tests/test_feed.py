"""What the viewer's page is sent, and how often."""

import asyncio
import json
from pathlib import Path

import pytest

from rtattn.image_files import decode_jpeg
from rtattn.recording.mcap_reader import Recording
from rtattn.web.board import Board
from rtattn.web.feed import HEADER, MAPS, OVERLAY, STATE, Feed


@pytest.fixture
def board():
    stored = next(Recording(Path(__file__).parent / "fixtures" / "version-1.mcap", print).frames())[0]
    board, scene = Board(), stored.scene()
    board.pin(stored.image(), scene, 0.0, scene.labels.astype("int32")[::2, ::2], {"own": scene.saliency[:5]})
    return board


def first_records(board, *asked):
    async def first():
        return await anext(Feed(board).records(*asked))

    data, records = asyncio.run(first()), {}
    while data:
        kind, number, length = HEADER.unpack_from(data)
        records[kind], data = (number, data[HEADER.size :][:length]), data[HEADER.size + length :]
    return records


def test_the_maps_come_as_one_picture_in_the_order_of_the_state(board):
    records, (height, width) = first_records(board, 0, 1, 0), board.shown.scene.saliency.shape
    assert json.loads(records[STATE][1])["panels"] == ["saliency", "segments", "channel own"]
    assert decode_jpeg(records[MAPS][1]).shape == (3 * height, width, 3)
    assert records[OVERLAY] == board.overlay()


@pytest.mark.parametrize("asked", [(1, 16, 1), (0, 0, None)])
def test_nothing_is_drawn_that_the_page_has_or_does_not_show(board, asked):
    assert list(first_records(board, *asked)) == [STATE] and board.encoded == 0


def test_pictures_come_more_rarely_while_frames_are_dropped_or_the_cores_are_busy(board):
    feed = Feed(board)
    usual = feed.turn(0)
    board.facts = {"dropped": 1}
    assert feed.turn(1) == feed.turn(2) == 2 * usual and feed.turn(10) == usual
    for waited, turn in ((5.0, 0.25), (0.0, usual)):
        for _ in range(60):
            feed.note_wait(waited)
        assert feed.turn(11) == pytest.approx(turn, abs=1e-3)
