from bikeenv.problem import Problem
from bikeenv.simulation import simulate
from bikeenv.solver import solve, solve_many
