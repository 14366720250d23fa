% Writes the octave*.mat files. H has the cell-free book's axes: antennas, realisations, users.
save_header_format_string('# Created by Octave');
H = reshape((1:60) + 1i * (60:-1:1), 6, 5, 2);
save -v7 octave.mat H
h = H(:, :, 1);
save octave-text.mat h
save -v4 octave-v4.mat h
save -binary octave-binary.mat h
save -hdf5 octave-hdf5.mat h
save -zip octave-zip.mat h
save -ascii octave-ascii.mat h
