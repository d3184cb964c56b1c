"""The factor model in plain loops, equation by equation, to hold the fast kernels to."""

from types import SimpleNamespace

import numpy as np


def radius(A):
    p, m = len(A), len(A[0])
    companion = np.eye(p * m, k=-m)
    companion[:m] = np.hstack(A)
    return np.abs(np.linalg.eigvals(companion)).max()


def stacked_lags(z, W, p):
    rows = np.array([np.hstack([z[t - k] for k in range(p + 1)]) for t in range(-W, 0)])
    return rows - rows.mean(axis=0)


def factors(X, W, m, p):
    mean, sd = X[-W:].mean(axis=0), X[-W:].std(axis=0, ddof=1)
    z = (X - mean) / sd
    _, s, Vt = np.linalg.svd(stacked_lags(z, W, p), full_matrices=False)
    Vt = np.array([v * np.sign(v[np.abs(v).argmax()]) for v in Vt[:m]])
    eigenvalues, S = s[:m] ** 2 / (W - 1), np.split(Vt, p + 1, axis=1)
    f = np.array([sum(S[k] @ z[t - k] for k in range(p + 1)) for t in range(p, len(z))])
    X0 = S[0].T
    A = [np.linalg.inv(np.eye(m) - S[0] @ X0) @ S[k] @ X0 for k in range(1, p + 1)]
    B = [np.linalg.pinv(X0) @ block.T for block in S]
    V = {(j, k): B[j] @ np.diag(eigenvalues) @ B[k].T for j in range(p + 1) for k in range(p + 1)}
    V.update({(j, j): np.diag(np.diag(V[j, j])) for j in range(p + 1)})
    errors = [f[t] - sum(A[k] @ f[t - k - 1] for k in range(p)) for t in range(-W, 0)]
    Rv = np.var(errors, axis=0, ddof=1)
    u = z[p:] - f @ X0.T
    return SimpleNamespace(sd=sd, S=S, X0=X0, A=A, V=V, R=Rv, f=f, u=u, eigenvalues=eigenvalues)


def idiosyncratic(u, W, l, q):
    u = u - u[-W:].mean()
    values, vectors = np.linalg.eigh(np.cov(stacked_lags(u, W, q).T))
    E = vectors[:, -l:]
    b = (E @ E.T)[0]
    g = np.array([sum(b[k] * u[t - k] for k in range(q + 1)) for t in range(q, len(u))])
    d = b[1:] / (1 - b[0])
    cov = E @ np.diag(values[-l:]) @ E.T
    errors = [g[t] - sum(d[k] * g[t - k - 1] for k in range(q)) for t in range(-W, 0)]
    return SimpleNamespace(
        A=[np.array([[x]]) for x in d],
        V={(j, k): cov[[j]][:, [k]] for j in range(q + 1) for k in range(q + 1)},
        R=np.array([np.var(errors, ddof=1)]),
        Rr=np.var(u[-W:] - g[-W:], ddof=1),
        f=g[:, None],
    )


def values_ahead(part, horizon):
    path = list(part.f)
    for _ in range(horizon):
        path.append(sum(A @ path[-k] for k, A in enumerate(part.A, 1)))
    return np.array(path[-horizon:])


def variances_ahead(part, horizon):
    A, lags = part.A, range(1, len(part.A) + 1)
    V = {(-j, -k): block for (j, k), block in part.V.items()}
    for s in range(1, horizon + 1):
        total = sum(A[j - 1] @ V[s - j, s - k] @ A[k - 1].T for j in lags for k in lags)
        V[s, s] = np.diag(np.maximum(np.diag(total), 0) + part.R)
        for k in lags:
            V[s, s - k] = sum(A[j - 1] @ V[s - j, s - k] for j in lags)
            V[s - k, s] = V[s, s - k].T
    return np.array([np.diag(V[s, s]) for s in range(1, horizon + 1)])


def series(X, i, W, m, p, l, q, horizon):
    """Series i's past and future variances, first-step terms and error variance."""
    common = factors(X, W, m, p)
    own = idiosyncratic(common.u[:, i], W, l, q)
    weights, r = common.X0[i] ** 2, max(p, q)
    past = [
        weights @ np.diag(common.V[min(j, p), min(j, p)]) + own.V[min(j, q), min(j, q)].item()
        for j in range(r + 1)
    ]
    ahead = variances_ahead(common, horizon) @ weights + variances_ahead(own, horizon)[:, 0]
    terms = np.zeros((2, r, r))
    for out, part, w in zip(terms, (common, own), (weights, [1.0]), strict=True):
        for j, Aj in enumerate(part.A):
            for k, Ak in enumerate(part.A):
                out[j, k] = w @ np.diag(Aj @ part.V[j, k] @ Ak.T)
    unit = common.sd[i] ** 2
    return SimpleNamespace(
        past=unit * (np.array(past) + own.Rr),
        ahead=unit * (ahead + own.Rr),
        terms=unit * terms,
        error=unit * (weights @ common.R + own.R[0] + own.Rr),
    )


def qar(model, levels, horizon):
    r = model.terms.shape[1]
    a = model.terms.sum(axis=0) / np.sqrt(np.outer(model.past[:r], model.past[:r]))
    path = list(levels)
    before = np.array(path[-2 : -r - 2 : -1])
    alpha = path[-1] ** 2 * model.error / model.ahead[0]
    beta = (path[-1] ** 2 - alpha) / (before @ a @ before)
    for _ in range(horizon):
        recent = np.array(path[: -r - 1 : -1])
        path.append(np.sqrt(alpha + beta * recent @ a @ recent))
    return np.array(path[-horizon:])
