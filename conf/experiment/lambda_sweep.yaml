# @package _global_
# The paper's figure 4: λ, the objective and the embedder, at an eighth of GSM8k. Run it with -m.
defaults:
  - gsm8k

budget: 12.5%
out: lambda_sweep
hydra:
  sweeper:
    params:
      strategy.residual_weight: 0.01,0.1,1,10
      objective: loss,gradient_norm
      embedder: bert,gtr
