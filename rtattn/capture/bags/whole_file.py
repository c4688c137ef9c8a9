"""A bag's file that its recorder has finished, in any format. rosbags reads it."""

import weakref
from collections.abc import Collection, Iterator

from rosbags import rosbag1, rosbag2

from rtattn.capture.bags.storage import Entry, Overview


class WholeFile:
    def __init__(self, reader: rosbag1.Reader | rosbag2.Reader) -> None:
        reader.open()
        self._reader, self.close = reader, weakref.finalize(self, reader.close)
        types = {link.topic: link.msgtype for link in reader.connections if link.msgcount}
        self.overview = Overview(
            types, reader.start_time, reader.end_time, isinstance(reader, rosbag1.Reader)
        )

    def entries(self, topics: Collection[str], start: int) -> Iterator[Entry]:
        links = [link for link in self._reader.connections if link.topic in topics]
        if links:  # none would mean all
            for link, logged, data in self._reader.messages(links, start):
                yield Entry(link.topic, logged, data)
