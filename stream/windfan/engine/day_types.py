"""Gives each hour of the outlook the weather type of its day."""

import numpy as np

from windfan.config import Farm
from windfan.point.outlook import Channel, Outlook
from windfan.state import Stateful
from windfan.times import DAY, HOUR, NEVER, floor_to
from windfan.weather.types import WeatherTypes

DAY_CHANNELS = [Channel.U, Channel.V, Channel.PRESSURE]
"""What a day's weather type is told from."""


class DayTypes(Stateful):
    """Holds the newest weather from midnight on, because the outlook drops the hours that have passed."""

    stored = ("midnight", "weather")
    parts = ("types",)
    midnight: int

    def __init__(self, farm: Farm, hours: int) -> None:
        self.types = WeatherTypes(farm.uncertainty)
        self.days = hours // 24 + 2
        self.midnight = NEVER
        self.weather = np.full((len(DAY_CHANNELS), 24 * self.days + 1), np.nan, np.float32)

    def mark(self, outlook: Outlook) -> None:
        """Learn from the days that are over, and fill in the outlook's `WEATHER_TYPE`."""
        for _ in range(min((outlook.start - self.midnight) // DAY, self.days)):
            self.types.learn(*self.weather[:, :25])
            self.weather[:, :-24] = self.weather[:, 24:]
            self.weather[:, -24:] = np.nan
        self.midnight = floor_to(outlook.start, DAY)
        hours = (outlook.start - self.midnight) // HOUR + np.arange(len(outlook.values))
        self.weather[:, hours] = outlook.values[:, DAY_CHANNELS].T
        types = np.array([self.types.classify(*self.weather[:, 24 * day : 24 * day + 25]) for day in range(self.days)])
        outlook.values[:, Channel.WEATHER_TYPE] = types[hours // 24]
