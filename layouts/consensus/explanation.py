"""The consensus lab's "How it works" text."""

CITATION = (
    "A. Khodabandeh, P. J. G. Teunissen and S. Zaminpardaz, “Consensus-Based Distributed Filtering "
    "for GNSS”, in Kalman Filters: Theory for Advanced Applications, IntechOpen, 2017. "
    "doi:10.5772/intechopen.71138"
)

HOW_IT_WORKS = (
    r"""
### Averaging

In each round, a node replaces its value by a weighted mean of its own and its neighbours',
$x_i \leftarrow \sum_j w_{ij}\,x_j$. A link weighs $1/d_{\max}$ in protocol 1, $1/n$ in protocol 2,
$1/(1+\max(d_i,d_j))$ in protocol 3, and $1/2$ in protocol 4, where $d$ counts a node's links. The
error shrinks by the second eigenvalue of $W$ a round. All rounds together make one matrix $L$.

### The filter

Every node runs an information filter that starts from nothing. Between two epochs the nodes average
their normal equations $N_j = A_j^\top R_j^{-1} A_j$ and $r_j = A_j^\top R_j^{-1} y_j$:

$$I \leftarrow I + n\sum_j l_{ij} N_j, \qquad i \leftarrow i + n\sum_j l_{ij}\, r_j$$

A node believes its covariance to be $I^{-1}$. The true one is larger:

$$P = I^{-1} F\, I^{-1}, \qquad F \leftarrow F + n^2 \sum_j l_{ij}^2 N_j$$

With enough rounds $l_{ij} = 1/n$, and every node equals the central filter, which has all the data.

### The ionosphere

A receiver observes $y = P2 - P1$, and differences between satellites remove its own bias:

$$y = \frac{\nu_0 + (\varphi-\varphi_0)\,\nu_\varphi + \cos\varphi\,(\psi-\psi_0)\,\nu_\psi}{\cos z}
- b + \varepsilon$$

The ray pierces a shell 450 km up at latitude $\varphi$, longitude $\psi$ and zenith angle $z$. The
vertical TEC $\nu_0$ and its gradients are random walks; a satellite's differential code
bias (DCB) $b$ is constant.

### On real stations

The carrier phase is levelled to the pseudorange over each arc between cycle slips. Each satellite
and code pair of GPS, Galileo and BeiDou has its own DCB, and the plane grows into a polynomial of
the order that the data need. The noise is fitted to the recording. An error that lasts for $k$
epochs, such as an arc's, counts with $k$ times its variance, and neighbours that see the same
ionosphere share their weight.

### On the map

Drag, add and remove receivers to design a network. Click one to pick it out in every plot.
Its colour is its error after the rounds between two epochs; the second player shows each round.

### Where we depart from the paper

- Its networks exist only as pictures; ours are stand-ins.
- We refer the TEC to the network's centre, and count the time to a precise DCB in minutes in view.
  The paper leaves both unclear, and its times are shorter than ours.
- Optimal weights, Chebyshev acceleration, lost messages, dead nodes and real stations are
  additions. Where negative weights would make $I$ indefinite, a node uses its own data alone.

"""
    + CITATION
)
