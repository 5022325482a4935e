"""Sends the demo's streams to Kafka until it is stopped: feed.py HOST:PORT TOPIC"""

import itertools
import json
import sys
import time

from kafka import KafkaProducer

from monitor.sources.simulation import PAST_SECONDS, RATE, second


def main(broker: str, topic: str) -> None:
    producer = KafkaProducer(bootstrap_servers=broker)
    start = time.time()
    for number in itertools.count(-PAST_SECONDS):
        time.sleep(max(start + number + 1 - time.time(), 0))
        times = [start + number + index / RATE for index in range(RATE)]
        for series, values in second(number).items():
            message = json.dumps({"values": values.tolist(), "times": times})
            # The key names the series, and keeps it on one partition.
            producer.send(topic, key=series.encode(), value=message.encode())
        producer.flush()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
