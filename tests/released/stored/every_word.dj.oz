[
  fade(start:0.05 finish:0.2 [partition([
    duration(seconds:1.0 [c4 e4 g4 c5])
    stretch(factor:0.25 [drone(note:[c4 g4] amount:2) mute(amount:1)]) silence/4
    transpose(semitones:5 [duration(seconds:1.0 [c4 e4 g4 c5])])])])
  samples([0.0 0.1 0.0 ~0.1 0.0])
  echo(delay:0.15 decay:0.4 repeat:2 [partition([instrument(name:pluck [stretch(factor:0.25 [line([
    c4 e4 g4 c5])])])])])
  merge([
    0.7#[partition([instrument(name:glass [
      voice([e5/2 g5/2])
      voice([c5@90])])])]
    0.3#[wave('wave/bird.wav')]])
  loop(duration:0.6 [wave('wave/knock.wav')])
  repeat(amount:2 [wave('wave/drop.wav')])
  reverse([cut(start:0.0 finish:0.75 [partition([instrument(name:glass [
    voice([e5/2 g5/2])
    voice([c5@90])])])])])
  crossfade(seconds:0.3
      [lowpass(frequency:600.0 [partition([instrument(name:sawtooth
          [envelope(shape:adsr(attack:0.01 decay:0.1 sustain:0.6 release:0.05) [repeat(amount:2 [
        c3/4 g3/4])])])])])]
      [highpass(frequency:600.0 [partition([instrument(name:sawtooth
      [envelope(shape:adsr(attack:0.01 decay:0.1 sustain:0.6 release:0.05) [repeat(amount:2 [
    c3/4 g3/4])])])])])])
  gain(factor:0.4 [distortion(drive:6.0 [partition([instrument(name:pluck [stretch(factor:0.25
      [line([
    c4 e4 g4 c5])])])])])])
  clip(low:~0.3 high:0.3 [tremolo(frequency:6.0 depth:0.7 [partition([g4])])])
  normalize(peak:0.7 [reverb(seconds:1.0 mix:0.3 [song(tempo:120 meter:2#4 [
    track(name:'Lead' instrument:flute velocity:70 [
      set(volume:90)
      voice([g4 a4/2 g4/2 | c5*2])
      lane(bend:[0#2 ~2000#1/4 0])])
    track(name:'Drums' velocity:60 [kick hat/2 hat/2 | snare rest])])])])]
