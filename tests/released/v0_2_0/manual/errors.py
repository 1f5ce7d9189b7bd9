import numpy as np

import ars

try:
    ars.sample(lambda x: np.logaddexp(-((x - 3) ** 2) / 2, -((x + 3) ** 2) / 2), 1000)
except ars.NotLogConcaveError as error:
    print(error.points, error.values)  # the middle value lies below the chord of the other two
