"""The text of the "How it works" panel."""

CITATION = (
    "W. Hu, Z. Jiang, H. Mohsenian-Rad and J. A. Farrell, “Convex Reformulation of Information "
    "Constrained Linear State Estimation with Mixed-Binary Variables for Outlier Accommodation”"
)

HOW_IT_WORKS = rf"""
A filter with prior $x^-, P^-$ may use any choice $b \in \{{0,1\}}^m$ of its $m$ pseudoranges. Each
one adds information, and also risk, since it may be an outlier:

$$C(x,b) = \|x-x^-\|^2_{{P^-}} + \sum_i b_i \frac{{(y_i-h_i x)^2}}{{\sigma_i^2}}$$

$$J^+(b) = (P^-)^{{-1}} + \sum_i b_i \frac{{h_i^\top h_i}}{{\sigma_i^2}}$$

- **KF** uses them all.
- **TD** keeps those with $|y_i-h_i x^-| < \lambda \sqrt{{h_i P^- h_i^\top + \sigma_i^2}}$.
- **Diag-RAPS** takes the least risk with $\mathrm{{diag}}\,J^+ \ge J_d$.
- **Full-RAPS** takes the least risk with $J^+ \succeq \mathrm{{diag}}(J_d)$.
- **Robust RAPS** is ours, not the paper's. It weighs a residual of $e\,\sigma$ by
  $1/(1+(e/c)^2)$, then raises the most trusted weights until $J_d$ is met. On a recording it
  doubts long pseudoranges far sooner than short ones, since NLOS only adds distance.
- **The smoother** is ours too, and **uses the future**: it fits the whole track at once. It learns
  from the residuals how noisy a direct signal is, how long an NLOS delay is, and how the chance of
  NLOS depends on C/N₀ (in the simulation, on elevation).

An accuracy of $d$ metres at probability $p$ asks for $J_d = 1/((1-p)\,d^2)$.

**Least risk is not least error.** Diag- and Full-RAPS keep the few pseudoranges that agree best
with their own prediction, so they drift, and in the simulation are less accurate than the KF.
The diagonal is the information with every other state known, so meeting it guarantees nothing.

**Information is no bound.** It takes errors as independent, while on a street they last. So on a
recording the 95 % bound adds what lasting errors, as large as the residuals show, do to the track.
The page says whether that bound meets the specification too.

**Where we depart from the paper.** An exact search replaces its convex solver, which you can
still choose. The paper gives no ε, jerk density, lap time or elevations; they are settings here.
A specification out of reach is relaxed and counted as missed. A filter that diverges for five
epochs restarts from a one-epoch fix. Recordings add clock states and Doppler.

{CITATION}.
"""
