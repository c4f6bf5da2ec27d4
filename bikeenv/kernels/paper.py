"""Algorithms 1 to 3 of Angelelli, Mor and Speranza, under the paper's own names.

They differ from its text in these ways.

- Algorithm 3 sets a fictitious flow at the next visit's epoch, but Algorithm 1 reads only stock and
  loss, so those are recomputed at that epoch.
- The sum of the uncapacitated losses over the recursion includes delegated loss, and is not the
  systemic loss.
- The recursion is a loop, and no visit is assumed in the first epoch.
- Proposition 2's bound is read as C minus the maximum stock, and one Q - q in section 4.1 as q - Q.
"""

from bikeenv.kernels.compiling import Ints, kernel
from bikeenv.kernels.model import clip, settle, vehicle_limits


@kernel
def vehicle_intervention(
    capacity: int, s: Ints, surplus: Ints, stockout: Ints, q: int, vehicle_capacity: int
) -> tuple[int, int, int, int]:
    """Algorithm 1, on the stock and losses of one interval under null interventions."""
    x_inf = stockout[0] - surplus[0]
    loss_inf = 0
    alpha = beta = s[0]
    for h in range(1, len(s)):
        delta_plus = min(surplus[h], alpha)
        delta_minus = min(stockout[h], capacity - beta)
        x_inf += delta_minus - delta_plus
        loss_inf += (surplus[h] - delta_plus) + (stockout[h] - delta_minus)
        alpha = min(alpha - delta_plus, s[h])
        beta = max(beta + delta_minus, s[h])
    least, most = vehicle_limits(q, vehicle_capacity)
    x_q = clip(x_inf, least, most)
    return x_q, loss_inf + abs(x_inf - x_q), x_inf, loss_inf


@kernel
def global_backward(
    capacity: int,
    s: Ints,
    surplus: Ints,
    stockout: Ints,
    e: Ints,
    q: Ints,
    vehicle_capacities: Ints,
    x: Ints,
) -> int:
    """Algorithms 2 and 3 as one loop. Fills `x`, and overwrites the null trajectory."""
    loss = delta = 0
    stop = len(s)
    for i in range(len(e) - 1, -1, -1):
        if i < len(e) - 1:
            # The paper sets a fictitious flow here. Algorithm 1 reads only stock and losses,
            # so these are recomputed from the virtual stock that this flow gives.
            h = e[i + 1]
            virtual = -delta if delta > 0 else capacity - delta if delta < 0 else s[h - 1]
            s[h], surplus[h], stockout[h] = settle(virtual, capacity)
            stop = h + 1
        span = slice(e[i], stop)
        x[i], _, x_inf, loss_inf = vehicle_intervention(
            capacity, s[span], surplus[span], stockout[span], q[i], vehicle_capacities[i]
        )
        loss += loss_inf
        delta = x_inf - x[i]
    # The paper has a visit in the first epoch. Without one, the opening epochs' loss stands.
    for h in range(e[0] if len(e) else len(s)):
        loss += surplus[h] + stockout[h]
    return loss + abs(delta)
