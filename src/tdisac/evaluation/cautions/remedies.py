"""Remedies that suit a run: each list is empty where its key or its source could not help."""

from tdisac.belief.csi import Csi, Hybrid, Pilots
from tdisac.belief.located import Located
from tdisac.estimation.base import Estimator
from tdisac.estimation.likelihood import MaximumLikelihood
from tdisac.model.radio import leakage_dominates
from tdisac.network.network import Network
from tdisac.schemes.base import Scheme
from tdisac.schemes.statistical import Statistical


def any_of(*remedies: str) -> str:
    """One sentence without its full stop, such as "Raise a, or lower b"."""
    *others, last = remedies or ("see what is delivered, and judge by the mean rate",)
    text = f"{', '.join(others)}, or {last}" if others else last
    return text[0].upper() + text[1:]


def echo_remedy(network: Network) -> str:
    """Where the probe's leakage is above the noise, more power hardly raises the echoes' SNR."""
    leaks = leakage_dominates(network.scenario, network.echo_scenario)
    return "lower radio.leakage_db" if leaks else "raise p_s_dbm"


def stronger_echoes(network: Network) -> list[str]:
    """For a network that senses."""
    return [echo_remedy(network)] * network.senses


def stronger_pilots(network: Network) -> list[str]:
    """For a source that has such a key."""
    return ["raise csi.pilot_dbm"] * isinstance(network.csi, Pilots)


def better_measurements(network: Network) -> list[str]:
    """Of those on which the belief rests."""
    return stronger_echoes(network) * network.csi.reads_echoes + stronger_pilots(network)


def better_search(network: Network, estimator: Estimator | None) -> list[str]:
    """For users whom the echoes do not find. No `estimator` means the default."""
    focused = isinstance(network.probe, str) and network.probe == "focused"
    likeliest = estimator is None or isinstance(estimator, MaximumLikelihood)
    return [
        *stronger_echoes(network),
        *["use probe=focused"] * (not focused),
        *["use estimator=ml"] * (not likeliest),
    ]


def surer_users(network: Network) -> list[str]:
    """For echoes that may mistake a user."""
    narrower = ["lower scenario.prior_m"] * (network.scenario.prior_m > 0)
    return narrower + other_sources(network, Hybrid, Located)


def shorter_blocks(network: Network) -> list[str]:
    """They help only if the channels age."""
    return ["shorten scenario.block_s"] * network.moving


def other_scheme(network: Network, scheme: type[Scheme] = Statistical) -> list[str]:
    """Unless it is in use, or takes fewer APs."""
    fits = len(network.scenario.geometry.centres) <= scheme.most_aps
    return [f"use scheme={scheme.name}"] * (fits and not isinstance(network.scheme, scheme))


def declaring(network: Network) -> str:
    """For true channels that differ from what the network is told."""
    scheme = " with scheme=statistical" * bool(other_scheme(network))
    return f"declare the channels' impairments{scheme}"


def other_sources(network: Network, *sources: type[Csi]) -> list[str]:
    """Those that are not in use, and that the site allows."""
    geometry = network.scenario.geometry
    names = [
        source.name
        for source in sources
        if source.name != network.csi.name
        and len(geometry.centres) <= source.most_aps
        and (geometry.sides_m.any() or source not in (Hybrid, Located))
    ]
    return [f"use csi={' or '.join(names)}"] if names else []
