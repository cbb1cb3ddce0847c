"""Step every id once, which fills the kernels' cache. Else both of pytest's processes would compile each kernel."""

import warnings

import gymnasium as gym

import ev_envs

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the tests check the warnings
    for env_id in ev_envs.ENV_IDS:
        env = gym.make(env_id)
        env.reset(seed=0)
        env.step(env.action_space.sample())
