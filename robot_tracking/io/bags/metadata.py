"""A rosbag2 folder's metadata.yaml, in version 8, which later distributions read too."""

from pathlib import Path

import yaml

from robot_tracking.io.bags.mcap_writer import Contents

QOS_KEY, HASH_KEY = "offered_qos_profiles", "topic_type_hash"
"""The entries of a channel's metadata, as rosbag2 names them."""

_FOREVER = "{sec: 9223372036, nsec: 854775807}"
# In rmw's numbering: keep last, reliable, transient local, automatic.
LATCHED_QOS = (
    f"- {{history: 1, depth: 1, reliability: 1, durability: 1, deadline: {_FOREVER}, "
    f"lifespan: {_FOREVER}, liveliness: 1, liveliness_lease_duration: {_FOREVER}, "
    "avoid_ros_namespace_conventions: false}"
)


def write_metadata(file: Path, contents: Contents) -> None:
    """Describe the bag that consists of `file` alone."""

    def extent() -> dict[str, object]:
        return {
            "starting_time": {"nanoseconds_since_epoch": contents.first_ns},
            "duration": {"nanoseconds": contents.last_ns - contents.first_ns},
            "message_count": contents.counts.total(),
        }

    topics = [
        {
            "topic_metadata": {
                "name": channel.topic,
                "type": channel.msgtype,
                "serialization_format": channel.encoding,
                "offered_qos_profiles": channel.metadata.get(QOS_KEY, ""),
                "type_description_hash": channel.metadata.get(HASH_KEY, ""),
            },
            "message_count": contents.counts[number],
        }
        for number, channel in contents.channels.items()
    ]
    information = {
        "version": 8,
        "storage_identifier": "mcap",
        **extent(),
        "topics_with_message_count": topics,
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [file.name],
        "files": [{"path": file.name, **extent()}],
        "custom_data": None,
        "ros_distro": "",
    }
    draft = file.with_name("metadata.draft")
    text = yaml.safe_dump({"rosbag2_bagfile_information": information}, sort_keys=False)
    draft.write_text(text, encoding="utf-8")
    draft.replace(file.with_name("metadata.yaml"))
