"""A central solver of the localization model that shares no code with the package's.

It is an iterated Kalman filter over every robot's pose, with Huber's weights and numerical slopes.
It reads only the robots' data, their starts, the map and the model's numbers.
"""

import numpy as np


def central_filter(problem):
    """Every robot's position at every tick, as complex numbers."""
    model, robots = problem.model, problem.plan.robots
    landmarks = problem.log.landmarks @ [1, 1j]
    mean, track = problem.log.truth[0].ravel().copy(), []
    covariance = model.start_sigma**2 * np.eye(mean.size)
    for tick in range(problem.plan.ticks):
        looks = []
        for i, robot in enumerate(robots):
            motion, *seen = problem.data(tick, robot).reshape(-1, 3)
            covariance = _drive(model, mean, covariance, 3 * i, *motion)
            for subject in {row[0] for row in seen}:  # of several looks, that of median range
                rows = sorted(tuple(row) for row in seen if row[0] == subject)
                looks.append((i, *rows[len(rows) // 2]))
        if looks:
            mean, covariance = _correct(model, mean, covariance, np.array(looks), landmarks)
        track.append(mean[0::3] + 1j * mean[1::3])
    return np.array(track)


def _drive(model, mean, covariance, at, forward, left, turn):
    step = complex(forward, left) * np.exp(1j * mean[at + 2])
    mean[at : at + 3] += step.real, step.imag, turn
    slope, noise = np.eye(mean.size), np.zeros(mean.size)
    slope[at : at + 2, at + 2] = -step.imag, step.real
    travel = abs(step) + 0.002
    noise[at : at + 2] = model.travel_sigma**2 * travel
    noise[at + 2] = model.veer_sigma**2 * travel + model.turn_sigma**2 * abs(turn)
    return slope @ covariance @ slope.T + np.diag(noise)


def _correct(model, prior, covariance, looks, landmarks):
    who, subject = looks[:, :2].astype(int).T
    distance, bearing = looks[:, 2:].T

    def misses(states):
        places = states[:, 0::3] + 1j * states[:, 1::3]
        points = np.hstack([places, np.tile(landmarks, (len(states), 1))])[:, subject]
        miss = (points - places[:, who]) * np.exp(-1j * (states[:, 2::3][:, who] + bearing))
        across = miss.imag / (model.bearing_sigma * np.maximum(distance, 1))
        return np.hstack([(miss.real - distance) / model.range_sigma, across])

    mean, information = prior, np.linalg.inv(covariance)
    for _ in range(10):
        miss, *nudged = misses(mean + 1e-6 * np.eye(mean.size + 1, mean.size, -1))
        slope = (np.array(nudged) - miss).T / 1e-6
        weight = np.tile(2 / np.maximum(np.hypot(*miss.reshape(2, -1)), 2), 2)
        covariance = np.linalg.inv(information + slope.T * weight @ slope)
        mean = mean - covariance @ (information @ (mean - prior) + slope.T @ (weight * miss))
    return mean, covariance
