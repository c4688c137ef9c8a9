"""What the viewer's page is sent, and how often."""

import asyncio
import json

import pytest
from paths import FIXTURES

from rtattn.core.images.files import decode_jpeg
from rtattn.display.web.feed import HEADER, MAPS, OVERLAY, STATE, Feed
from rtattn.display.web.page_state import PageState
from rtattn.recording.mcap.reader import Recording


@pytest.fixture
def page_state():
    stored = next(Recording(FIXTURES / "version-1.mcap", print).frames())[0]
    page_state, scene = PageState(), stored.scene()
    page_state.show(
        stored.image(), scene, 0.0, scene.labels.astype("int32")[::2, ::2], {"own": scene.saliency[:5]}
    )
    return page_state


def first_records(page_state, *asked):
    async def first():
        return await anext(Feed(page_state).records(*asked))

    data, records = asyncio.run(first()), {}
    while data:
        kind, number, length = HEADER.unpack_from(data)
        records[kind], data = (number, data[HEADER.size :][:length]), data[HEADER.size + length :]
    return records


def test_the_maps_come_as_one_picture_in_the_order_of_the_state(page_state):
    records, (height, width) = first_records(page_state, 0, 1, 0), page_state.shown.scene.saliency.shape
    assert json.loads(records[STATE][1])["panels"] == ["saliency", "segments", "channel own"]
    assert decode_jpeg(records[MAPS][1]).shape == (3 * height, width, 3)
    assert records[OVERLAY] == page_state.overlay()


@pytest.mark.parametrize("asked", [(1, 16, 1), (0, 0, None)])
def test_nothing_is_drawn_that_the_page_has_or_does_not_show(page_state, asked):
    assert list(first_records(page_state, *asked)) == [STATE] and page_state.encoded == 0


def test_pictures_come_more_rarely_while_frames_are_dropped_or_the_cores_are_busy(page_state):
    feed = Feed(page_state)
    usual = feed.interval(0)
    page_state.status = {"dropped": 1}
    assert feed.interval(1) == feed.interval(2) == 2 * usual and feed.interval(10) == usual
    for waited, interval in ((5.0, 0.25), (0.0, usual)):
        for _ in range(60):
            feed.note_wait(waited)
        assert feed.interval(11) == pytest.approx(interval, abs=1e-3)
