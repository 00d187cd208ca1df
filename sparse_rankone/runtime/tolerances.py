"""The allowances for rounding that certificates depend on.

They are for the scaled problem: weights with sum one, and columns and y whose mean squares are at
most COLUMN_SIZE². `norm` stands for 1 + Σ |x_i|.

A plain sum of n terms can err by n·EPSILON of their sizes, and one of many equal terms comes close
to that. So each sum over rows is either made accurate, and allowed SUM_ERROR, or is charged for
its length.
"""

EPSILON = 2.0**-52  # twice the most by which one operation errs, relatively
COLUMN_SIZE = 1.25  # by Cauchy-Schwarz, Σ ω |a_j α_j| is at most this times the root of Σ ω α²

# Sums
RUN = 64  # terms added in a row before their sum joins a total that keeps what rounding loses
DENSE_RUN = 4 * RUN  # a dense product is vectorised, and so keeps four partial sums or more
SUM_ERROR = 1e-14  # of the terms' sizes, in a sum by such runs or by NumPy's pairs, of any length
ROUNDING = 1e-14  # of each term that a bound adds up over features and rules

# Second moments
GRAM_GRID = 2.0**-25  # products of its multiples add up without any rounding, while below 8
GRAM_ERROR = 2e-15  # in an entry of a Gram matrix summed on that grid: a few roundings in all
ROUGH_GRAM_ROOM = 1e8  # a plainly summed one will do if every objective is so many times its error
FACTOR_ROOM = 10  # added to the order of a matrix, for the rounding of a small Cholesky factor
SAFE_PIVOT = 1e-10  # below this share of its diagonal entry, a Cholesky pivot proves nothing
PIVOT_ROOM = 1e4  # nor unless it is so many times the error of the matrix's entries
SAFE_CURVATURE = 1e-8  # a smaller logistic pivot may be a fitted row's, and vanish on the way
SAFE_INVERSE = 1e9  # an inverse with a larger diagonal entry has too few digits to prove a rise
INVERSE_ERROR = 1e-5  # relative, in numbers that came through any other inverse

# Values and gradients
VALUE_ERROR = 4e-15  # times norm: of a score, or of a gradient as worked out from a Gram matrix
SLOPE_ERROR = 1e-15  # times norm: what the scores' own rounding leaves in a gradient
LEAST_RIDGE = 1e-14  # a duality gap with a smaller one divides rounding error
ZERO_SLOPE = 2e-15  # an accurate sum of slopes of size one that is zero but for rounding
FIRM_SLOPE = 1e-10  # a gradient, beyond its error, that holds a nonnegative coefficient at zero
QUADRATIC_DECREMENT = 1e-12  # so close to the optimum, a loss is its quadratic model
SETTLED_INTERCEPT = 1e-13  # a Newton step so short leaves the intercept's slope at rounding
SHARP_GAP = 3e-11  # relative; a fit's objective and bound so close need no slower refit
SEPARATED_LOSS = 1e-14  # nor a classifier's, this close absolutely: Newton's steps end below it
SHIFT_ERROR = 2e-16  # relative, in an intercept that undoes the shifts of the columns

# Gaps
AGREEMENT = 1e-10  # an objective and a bound this close, relatively, differ by rounding alone
LOSS_NOISE = 1e-12  # so does a mean loss without units from zero, when it is this small
TARGET_ERROR = 1e-13  # relative to the largest y: what rounding leaves of an exact fit's residuals
CARRY_ERROR = 1e-13  # of a bound carried to another penalty, by a difference that may cancel

# Slopes that stand for a point of the dual
SLOPE_MARGIN = 1e-12  # they keep so far from an end of their range, where the conjugate is steep

# Bounds that are evaluated in NumPy, beyond the charge for the length of their sums
PROBE_ROUNDING = 1e-11  # of a probe's terms, whose conjugates cancel
PROBE_SLOPE_ERROR = 1e-13  # of a probe's gradients, whose slopes balance only to rounding
CONIC_ROUNDING = 1e-13  # of the terms of an outside solver's certificate
