"""Sends an operator's order to the control topic."""

import time
from difflib import get_close_matches
from pathlib import Path

from windfan.config import load_settings
from windfan.errors import InputError
from windfan.records import Control, addressee
from windfan.service.clients.producer import producing
from windfan.service.connections import KafkaAccess
from windfan.service.messages import Decoder, Rejection, encode_input


def send_order(order: Control, config: Path, hosts: str) -> None:
    """It is checked as a worker will check it, so that a mistake is told to whoever made it."""
    settings = load_settings(config)
    kind, name = addressee(order)
    known = list(settings.farms if kind == "farm" else settings.regions)
    if name not in known:
        advice = [f' Did you mean "{nearest}"?' for nearest in get_close_matches(name, known, n=1, cutoff=0)]
        raise InputError(f'{config} has no {kind} "{name}".{"".join(advice)}')
    decoder = Decoder(settings.farms, settings.service.max_ahead, regions=settings.regions)
    try:
        decoder.control(encode_input(order), int(time.time()))
    except (Rejection, UnicodeError) as error:
        raise InputError(f"the order was not sent: {error}") from None
    with producing(KafkaAccess.from_environment(hosts), settings.service) as producer:
        producer.send([order])
