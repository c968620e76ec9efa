"""What `geoplan candidates` shows: the places, over today's network."""

from dataclasses import dataclass
from typing import Self

from geoplan.scene.evaluation import Today, evaluate_today
from geoplan.scene.places import Places, find_places
from geoplan.scene.radio import todays_field
from geoplan.scene.scene import Scene


@dataclass(frozen=True)
class Setup:
    places: Places
    today: Today

    @classmethod
    def read(cls, scene: Scene) -> Self:
        return cls(find_places(scene), evaluate_today(scene, todays_field(scene)))
