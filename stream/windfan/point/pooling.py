"""Which leads share what they have learned."""

from windfan.arrays import kernel

REACH = 3  # leads either side
LEADS_PER_REACH = 3  # the first leads differ too much to share, so the reach grows by one in every so many


@kernel
def pooled_leads(lead: int, leads: int) -> tuple[int, int]:
    """The start and stop of the range that `lead` pools, in a horizon that has `leads`."""
    reach = min(REACH, lead // LEADS_PER_REACH)
    return lead - reach, min(lead + reach + 1, leads)
