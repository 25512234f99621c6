"""Least squares on many rows, which lie side by side in the lanes, `WIDTH` to a packed row."""

from skarima_select.arrays import Matrix, Vector
from skarima_select.kernels.compiling import inner
from skarima_select.kernels.lanes import WIDTH, Values, lane, splat, with_lane


@inner
def pack(rows: Matrix, packed: Values) -> None:
    """Put row i in lane i % WIDTH of packed row i // WIDTH. The last row fills any spare lanes."""
    last = len(rows) - 1
    for group in range(len(packed)):
        first = WIDTH * group
        for t in range(rows.shape[1]):
            value = splat(rows[first, t])
            for i in range(1, WIDTH):
                value = with_lane(value, i, rows[min(first + i, last), t])
            packed[group, t] = value


@inner
def inner_products(packed: Values, n: int, products: Matrix) -> None:
    """Fill a square matrix, a block at a time, with the products of the rows' first n values."""
    for group in range(len(packed)):
        for other in range(group, len(packed)):
            a = b = c = d = splat(0.0)
            for t in range(n):
                left, right = packed[group, t], packed[other, t]
                a += lane(left, 0) * right
                b += lane(left, 1) * right
                c += lane(left, 2) * right
                d += lane(left, 3) * right
            top = WIDTH * group
            for i in range(WIDTH):
                column = WIDTH * other + i
                products[top, column], products[top + 1, column] = lane(a, i), lane(b, i)
                products[top + 2, column], products[top + 3, column] = lane(c, i), lane(d, i)


@inner
def eliminate(products: Matrix, count: int) -> None:
    """Reduce the upper triangle of `count` rows' products to what Gram-Schmidt would give.

    That is squared norms on the diagonal, multipliers above it, and zeros below.
    """
    for i in range(count):
        row = products[i, :count]
        for j in range(i + 1, count):
            share, source, target = row[j] / row[i], row[j:], products[j, j:]
            for k in range(len(source)):
                target[k] -= share * source[k]
            row[j], products[j, i] = share, 0.0


@inner
def coefficients_from(triangle: Matrix, shares: Vector) -> None:
    """Back-substitute in `eliminate`'s result for the last row's coefficients on the others."""
    for i in range(len(shares) - 1, -1, -1):
        total = triangle[i, len(shares)]
        for j in range(i + 1, len(shares)):
            total -= triangle[i, j] * shares[j]
        shares[i] = total
