"""Random stacks, denoised whole and plane by plane. The tests run a few of the same."""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from random_stacks import random_stack

#: A stack may fall this far behind its planes alone, in dB.
SLACK = 0.3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    gains = []
    for seed in range(args.first, args.first + args.count):
        stack = random_stack(seed)
        joint, separate = stack.gain(stack.axes), stack.gain(stack.separate_axes)
        gains.append((joint, joint - separate))
        if joint < max(0, separate - SLACK):
            print(f"{seed}: {joint:.2f} and {separate:.2f} dB; {stack.description}")
    gain, lead = np.transpose(gains)
    print(f"Together leads by {lead.mean():.2f} dB on average, in {len(lead)} stacks.")
    print(f"{np.sum(gain < 0)} got worse than they came, by {-gain.min():.2f} at most.")
    for loss in SLACK, 1:
        print(f"{np.sum(lead < -loss)} are over {loss} dB behind.")


if __name__ == "__main__":
    main()
