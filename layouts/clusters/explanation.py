"""The lab's explanation in the page."""

HOW_IT_WORKS = r"""
Receivers near each other share a bias, and their noise is correlated, so one filter of several
knows each of them better. But a filter's work grows with the cube of its size. Who should be
filtered with whom?

### Model

On each axis, agent $i$ has a position $p_i$ and a velocity driven by white noise, and the bias
$\theta$ is a random walk. It measures

$$y_{i1} = p_i - \theta + e_{i1}, \qquad y_{i2} = p_i + \theta + e_{i2}, \qquad
\operatorname{cov}(e_{ic}, e_{jc}) = r\,\sigma_{ic}\,\sigma_{jc}.$$

A cluster of $k$ agents has $4k + 2$ states, at most $N_{\max}$. A grouping costs

$$J = \alpha_G J_G + \alpha_C J_C + \alpha_L J_L,$$

where $J_G$ is the mean variance of all the filters' states, $J_C$ the mean position variance of
the worst cluster, and $J_L$ that of the worst agent.

### Search

A candidate is scored by regrouping the covariances of $\tau$ steps ago and filtering its changed
clusters forward. Each generation keeps the best grouping, crosses it with a mate of high rank, and
mutates the children. When a child wins, the filters restart from the moments that scored it.

### Reading the figures

A dot's colour is its cluster and its size is its predicted error. Point at an agent or a cluster to
pick it out everywhere. In the paper places play no part, so the cluster map gathers each cluster in
a disc. With noise zones, a largest diameter or your own fleet, it shows the agents on the ground.

The grouping depends on $(\sigma_1, \sigma_2)$. The common noise enters each agent in proportion to
these, so a filter cancels it best if its members lie in different directions from the origin.

*Alone* gives every agent its own filter, *Random* holds 20 random groupings within the limits, and
*One cluster* shows what no limits would give. Among the gains, *Start* is the best of the first,
random generation, and *Walk* is several guided changes at once.

### Where we depart from the paper

- Its regrouping rule is ambiguous. We keep the terms between agents who stay together, give the
  bias the mean of the old clusters' moments, and set the terms between agents and bias to zero.
- Regrouping flatters a candidate for a while, so in your own fleet receivers of like noise would
  swap for ever. There, a winner must also win from a fresh prior.
- The map, noise zones and the limit on a cluster's diameter are ours.
- *Guided swaps* is ours: it swaps agents out of the worst cluster and remembers every score.
- The certificate is ours: it lists every feasible cluster and proves the cheapest partition.

M. Greiff, S. Di Cairano and K. Berntorp, *Dynamic Clustering for GNSS Positioning with Multiple
Receivers*, FUSION 2022.
"""
