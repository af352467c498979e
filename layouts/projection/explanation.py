"""The lab's "How it works" text."""

CITATION = (
    "M. Greiff and K. Berntorp, Optimal Measurement Projections with Adaptive Mixture Kalman "
    "Filtering for GNSS Positioning, American Control Conference, 2020"
)

HOW_IT_WORKS = r"""
A rover and a base measure $M$ double differences of pseudorange and as many of carrier phase:

$$y = h(p) + Gn + e, \qquad G = \lambda \begin{bmatrix} 0 \\ I \end{bmatrix}, \qquad
n \in \mathbb{Z}^M, \qquad e \sim \mathcal{N}(0, R)$$

**The projection.** Keeping only $\Psi y$, of $\tilde M$ numbers, bounds the position's mean squared
error by

$$J(\Psi) = \operatorname{tr}\left[(\Psi H)^\top (\Psi R \Psi^\top)^{-1} \Psi H\right]^{-1},
\qquad H = \partial h / \partial p$$

and $J(\Psi)/J(I) \ge 1$ is the price. Below three rows it is unbounded.

**The filters.** At the start and at each cycle slip, particles with real-valued ambiguities are
drawn from the optimal proposal. The best integer vectors in their support become hypotheses, each
with a Kalman filter and a weight. The IMMEKF updates them on $y$, and the P-IMMEKF on $\Psi y$.

**Where we depart from the paper**

- The optimum has a closed form, $\Psi = H^\top R^{-1}$. The paper's fixed step is slow because
  pseudorange and carrier phase differ fiftyfold in noise; after whitening by $R$ a few steps do.
- Three numbers fit any integers by a shift of position. With $z = y - h(\bar p) - Gn$, the
  *residual term* adds to each log weight the evidence that $\Psi$ discards:
  $$-\tfrac12 z^\top \left(R^{-1} - R^{-1} H (H^\top R^{-1} H)^{-1} H^\top R^{-1}\right) z$$
- Integer least squares picks the $K$ best hypotheses, in place of all $5^M$.
- All hypotheses share one covariance and gain, so projecting saves little time here.
- A float filter finds slips in its phase innovations. An epoch is *fixed* only if one hypothesis
  holds nearly all the weight and its residuals pass a $\chi^2$ test; otherwise the float solution
  is reported.

**On a recording** the float filter also holds the ionosphere, the troposphere and each signal's
multipath, with noise levels learned from the recording. A hypothesis is that filter conditioned on
its integers. Only the ambiguities on which the hypotheses agree are fixed (*partial ambiguity
resolution*), and they are held while they fit.

"""
HOW_IT_WORKS += f"{CITATION}."
