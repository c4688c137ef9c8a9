"""Reading a recording as other programs do."""

import json

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from mcap.reader import make_reader


def messages_in(path):
    """By topic, as the mcap library and the file's own schemas give them."""
    topics = {}
    with open(path, "rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            if schema.encoding == "protobuf":
                pool = descriptor_pool.DescriptorPool()
                for described in descriptor_pb2.FileDescriptorSet.FromString(schema.data).file:
                    pool.Add(described)
                content = message_factory.GetMessageClass(pool.FindMessageTypeByName(schema.name)).FromString(
                    message.data
                )
            else:
                content = json.loads(message.data)
            topics.setdefault(channel.topic, []).append(content)
    return topics
