% Wrote octave.h5 and octave.mat, under GNU Octave 7.3.
H = reshape(1:8, 2, 2, 2) * (1 + 2i);
G = reshape(1:6, 3, 2);
chan.C = {G, 2 * G, 3 * G; 4 * G, 5 * G, 6 * G};
user = struct('h', {[1 2i], [3 4i]});
S = sparse([0 2i 0; 1 0 0]);
L = sparse(logical([0 1 0; 1 0 1]));
power_dbm = 0:10:10;
noise_w = 2;
title = 'office';
none = [];
save -hdf5 octave.h5
save -v7 octave.mat
