# Settings for RL Zoo, which are those of the built-in ppo. Train with:
#   python -m rl_zoo3.train --algo ppo --env bikeenv/OneStation-v0 --gym-packages bikeenv \
#     --conf-file examples/rl_zoo_ppo.yml --env-kwargs "scenario:'commuter'"
bikeenv/OneStation-v0: &station
  policy: MlpPolicy
  n_timesteps: 300000
  n_envs: 64
  n_steps: 40
  batch_size: 512
  n_epochs: 5
  gamma: 1.0
  learning_rate: lin_4e-3
  ent_coef: 0.01
  normalize: {norm_obs: false, norm_reward: true}
  policy_kwargs: "dict(net_arch=[64, 64], activation_fn=nn.ReLU)"

bikeenv/Network-v0:
  <<: *station
  n_timesteps: 1000000
  gamma: 0.5
