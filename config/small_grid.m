function mpc = small_grid
% A made-up grid with quadratic, linear and piecewise linear costs. It has no branches, as
% economic dispatch uses none.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3  60 0 0 0 1 1 0 110 1 1.1 0.9;
  2 2 110 0 0 0 1 1 0 110 1 1.1 0.9;
  3 2  85 0 0 0 1 1 0 110 1 1.1 0.9;
  4 2 145 0 0 0 1 1 0 110 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  1 0 0 0 0 1 100 1 200 40;
  2 0 0 0 0 1 100 1 120 20;
  3 0 0 0 0 1 100 1  80  0;
  4 0 0 0 0 1 100 1 100 10;
  4 0 0 0 0 1 100 1  60  0;
];

% model startup shutdown n, then coefficients (model 2) or points (model 1)
mpc.gencost = [
  2 0 0 3  0.04  18 200   0    0    0;
  2 0 0 3  0.08  15 120   0    0    0;
  2 0 0 2 12      0   0   0    0    0;
  1 0 0 3 10    250  50 1130 100 2880;
  2 0 0 3  0.10  26  50   0    0    0;
];
