from nav_msgs.msg import Odometry
from support.messages import stamped


def odometry(stamp, x, y, frame="map"):
    message = stamped(Odometry(), stamp, frame)
    message.pose.pose.position.x, message.pose.pose.position.y = float(x), float(y)
    return message
