[song(meter:4#4 key:'C major' [
  track([
    % A
    c4*4 |  % bar 1
    % B
    set(text:'Fine') g4*4 |  % bar 2
    % A
    set(text:'D.C. (written out)') c4*4])])]  % bar 3
