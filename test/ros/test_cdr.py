"""The hand-read messages, beside rclpy's own serialisation."""

import array
import struct

import pytest
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import MultiArrayDimension, UInt8MultiArray

from dynadmm_ros.faults import Dropped
from dynadmm_ros.ros import cdr


def read_odometry(serialised):
    fields = cdr.Reader(serialised)
    return *fields.header(), fields.text(), fields.numbers("d", 3)


@pytest.mark.parametrize("length", range(9))
def test_fields_are_found_at_every_alignment_and_missed_when_cut_off(length):
    message = Odometry(child_frame_id="é")
    message.header.stamp.sec, message.header.stamp.nanosec = -3, 250_000_000
    message.header.frame_id, message.pose.pose.position.y = "m" * length, 7.5
    serialised = serialize_message(message)
    assert read_odometry(serialised) == (-2.75, "m" * length, "é", (0, 7.5, 0))
    for size in range(48):
        with pytest.raises(Dropped):
            read_odometry(serialised[:size])


def test_big_endian_senders_and_names_that_are_not_text():
    serialised = bytes(4) + struct.pack(">iII2s2xI1s3x3d", 5, 0, 2, b"\xff", 1, b"", 1, 2, 3)
    assert read_odometry(serialised) == (5, "\ufffd", "", (1, 2, 3))


@pytest.mark.parametrize("data", [b"", b"a", b"\0" * 7, bytes(range(256))])
def test_byte_arrays_pass_both_ways(data):
    message = deserialize_message(cdr.byte_array(data), UInt8MultiArray)
    assert message == UInt8MultiArray(data=array.array("B", data))
    assert cdr.read_byte_array(serialize_message(message)) == data
    message.layout.dim = [MultiArrayDimension(label="x", size=3)] * 2
    assert cdr.read_byte_array(serialize_message(message)) == data
