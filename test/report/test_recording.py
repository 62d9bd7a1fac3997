"""Bags, and what is left of a run after a kill -9."""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import started, summary_in, wait_for
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

SHORT = ["run", "methane_tracking", "--set", "tracking.steps=30", "--out", "o"]


def test_foxgloves_reader_finds_the_run_in_the_bag(cli):
    assert cli(*SHORT, "--bag", "--set", "network.crashes=[{uav: 2, at: 10}]")[0] == 0
    about = yaml.safe_load(Path("o/bag/metadata.yaml").read_text())["rosbag2_bagfile_information"]
    topics, times = defaultdict(list), []
    with Path("o/bag", *about["relative_file_paths"]).open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert (reader.get_header().profile, about["storage_identifier"]) == ("ros2", "mcap")
        for _, channel, record, message in reader.iter_decoded_messages(log_time_order=False):
            topics[channel.topic].append(message)
            times.append(record.log_time)
    assert times == sorted(times) and len(times) == about["message_count"]
    uav0, end = summary_in("o")["agents"][0], topics["/uav0/pose"][-1]
    assert [end.pose.position.x, end.pose.position.y] == uav0["position"]
    assert (end.header.stamp.sec, len(topics["/uav2/pose"])) == (29, 10)
    assert topics["/uav0/estimate"][-1].data == pytest.approx(uav0["x"], abs=1e-6)
    assert len(topics["/uav0/belief"][-1].data) == 2500
    assert len(topics["/uav1/fused"]) == len(topics["/world/sources"]) == 30


@pytest.mark.ros
def test_rclpy_reads_every_message_of_the_bag(cli):
    from importlib import import_module

    from rclpy.serialization import deserialize_message

    cli(*SHORT, "--bag")
    with open("o/bag/bag.mcap", "rb") as file:
        last = {}
        for schema, channel, record in make_reader(file).iter_messages():
            package, _, name = schema.name.split("/")
            kind = getattr(import_module(f"{package}.msg"), name)
            last[channel.topic] = deserialize_message(record.data, kind)
    assert last["/uav1/pose"].pose.position.x == summary_in("o")["agents"][1]["position"][0]


@pytest.mark.parametrize("backend", ["sim", pytest.param("ros", marks=pytest.mark.ros)])
def test_the_history_of_a_killed_run_opens(cli, backend):
    Path("long.yaml").write_text("fleet: {size: 2}\ntracking: {steps: 100000}\n")
    command = [sys.executable, "-m", "dist_opt_ros", "run", "long.yaml", "--out", "o"]
    journal = Path("o/journal.jsonl")

    def has_step_40():
        text = journal.read_text() if journal.exists() else ""
        return text.count('"plan", 40,') == 2 and '"true_sources", 40,' in text

    with started(*command, "--backend", backend) as process:
        wait_for(has_step_40)
        assert "still going" in cli("report", "o")[2]
        process.kill()
        process.wait()
    with journal.open("a") as file:
        file.write('["trace", "plan", 9')
    status, out, err = cli("report", "o")
    assert (status, "was killed" in err, "Report:" in out) == (0, True, True)
    summary = summary_in("o")
    assert (summary["status"], summary["backend"]) == ("interrupted", backend)

    cli("run", "long.yaml", "--set", "tracking.steps=30", "--out", "whole")
    rows = [Path(name, "history.csv").read_text().splitlines()[:3] for name in ("o", "whole")]
    assert summary["tasks"]["tracking"]["steps"] >= 40
    assert rows[0] == rows[1]
    assert np.isfinite(summary["regret"]) and not journal.exists()
    assert cli("report", "o")[0] == 0


def test_a_damaged_journal_is_named_and_kept(cli):
    cli(*SHORT)
    Path("o/summary.json").unlink()
    Path("o/journal.jsonl").write_text('[1, "sim"]\n["trace", nonsense\n')
    status, _, err = cli("report", "o")
    assert (status, "journal.jsonl: is missing or damaged" in err) == (2, True)
    assert Path("o/journal.jsonl").exists()
