"""A run's time series as a rosbag2 MCAP, on the nodes' own topics. It needs no ROS."""

from collections.abc import Iterable
from heapq import merge
from pathlib import Path
from typing import Final

from dist_opt_ros.core import Messages
from dist_opt_ros.core.evaluation import Evaluator, Run

BAG = "bag"
METADATA_VERSION: Final = 8
"""Jazzy and later read it."""


def write_bag(run: Run, evaluators: Iterable[Evaluator], path: Path) -> None:
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store, topics = get_typestore(Stores.ROS2_JAZZY), {}
    messages = Messages(lambda kind, **fields: store.types[kind.replace("/", "/msg/")](**fields))
    streams = [evaluator.bag(run, messages) for evaluator in evaluators]
    with Writer(path, version=METADATA_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
        for seconds, topic, message in merge(*streams, key=lambda entry: entry[0]):
            kind = message.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(topics[topic], round(seconds * 1e9), store.serialize_cdr(message, kind))
