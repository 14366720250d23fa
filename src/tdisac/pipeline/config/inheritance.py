"""What a user's own scenario takes from the paper's, where that decides the result."""

from tdisac.belief.csi import Csi
from tdisac.model.budget import DEFAULT_CRLB_TH, Budget
from tdisac.model.impairments import Impairments
from tdisac.model.scenario import Scenario
from tdisac.network.network import has_sensing_phase


def inherited_notes(
    scenario: Scenario, csi: Csi, told: Impairments, budget: Budget, unset: set[str]
) -> tuple[str, ...]:
    """One note for those of the `unset` keys that matter, or none."""
    pilots, taken = csi.pilot_plan(scenario), []
    senses = has_sensing_phase(csi, budget.crlb_th)
    if "echo_gain_db" in unset and senses and scenario.link_budget == "paper":
        taken.append(
            f"scenario.echo_gain_db={scenario.echo_gain_db:g}, which is fitted to its figures "
            "(scenario.link_budget=physical has no fitted number)"
        )
    if "crlb_th" in unset and budget.crlb_th == DEFAULT_CRLB_TH:
        taken.append(f"crlb_th={budget.crlb_th:g}, a few micrometres (null asks for none)")
    # A slot is only a unit of time, unless it is one sample or the length of a user's pilots.
    counted = scenario.link_budget == "paper" or (
        pilots and pilots.slots and not pilots.open_length
    )
    if "slot_s" in unset and counted:
        taken.append(f"scenario.slot_s={scenario.slot_s:g}")
    if "block_s" in unset and (told.moving or scenario.paths):
        taken.append(f"scenario.block_s={scenario.block_s:g}, which is long for moving users")
    return (f"Your scenario takes these from the paper's: {'; '.join(taken)}.",) * bool(taken)
