% Nocturne: 3/4, Eb major, 50 to 66 bpm, 4 bars
[merge([
  0.3732#[partition([
    stretch(factor:0.009 [silence]) stretch(factor:1.156 [d#2]) stretch(factor:1.549 [silence])
    stretch(factor:1.117 [g2]) stretch(factor:1.631 [silence]) stretch(factor:1.184 [g#2])
    stretch(factor:1.619 [silence]) stretch(factor:3.523 [d#2]) stretch(factor:0.095 [silence])])]
  0.5482#[partition([
    stretch(factor:0.017 [silence]) stretch(factor:0.956 [a#4]) stretch(factor:1.288 [silence])
    stretch(factor:0.432 [f5]) stretch(factor:0.057 [silence]) stretch(factor:0.968 [d#5])
    stretch(factor:2.695 [silence]) stretch(factor:1.488 [g#5])])]
  0.312#[partition([
    stretch(factor:0.93 [silence]) stretch(factor:0.814 [a#3]) stretch(factor:0.07 [silence])
    stretch(factor:0.786 [d#4]) stretch(factor:1.061 [silence]) stretch(factor:0.843 [a#3])
    stretch(factor:0.06 [silence]) stretch(factor:0.758 [g3]) stretch(factor:1.053 [silence])
    stretch(factor:0.83 [c4]) stretch(factor:0.1 [silence]) stretch(factor:0.859 [d4])
    stretch(factor:0.126 [silence]) stretch(factor:3.475 [g4])])]
  0.2771#[partition([
    stretch(factor:0.936 [silence]) stretch(factor:0.814 [g3]) stretch(factor:0.059 [silence])
    stretch(factor:0.786 [g3]) stretch(factor:1.057 [silence]) stretch(factor:0.842 [d#3])
    stretch(factor:0.084 [silence]) stretch(factor:0.757 [d#3]) stretch(factor:1.023 [silence])
    stretch(factor:0.83 [d#3]) stretch(factor:0.103 [silence]) stretch(factor:0.858 [f3])
    stretch(factor:0.139 [silence]) stretch(factor:3.525 [a#2])])]
  0.4892#[partition([
    stretch(factor:0.949 [silence]) stretch(factor:1.405 [g5]) stretch(factor:1.275 [silence])
    stretch(factor:0.475 [d5]) stretch(factor:0.447 [c5]) stretch(factor:0.023 [silence])
    stretch(factor:0.862 [a#4]) stretch(factor:0.03 [silence]) stretch(factor:0.941 [c5])
    stretch(factor:1.331 [silence]) stretch(factor:0.479 [g5]) stretch(factor:0.126 [silence])
    stretch(factor:3.475 [d#5])])]])]
