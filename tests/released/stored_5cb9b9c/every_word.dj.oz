% Every transformation, part and filter of the language, in a few seconds each
local
   Motif = [c4 e4 g4 note(name:c octave:5 sharp:false duration:1.0 instrument:none)]
   Notes = [duration(seconds:1.0 Motif)
            stretch(factor:0.25 [drone(note:[c4 g4] amount:2) mute(amount:1)])
            silence(duration:0.25)
            transpose(semitones:5 [duration(seconds:1.0 Motif)])]
   Plucked = [instrument(name:pluck [line(Motif)/4])]
   Glass = [instrument(name:glass [voice([e5/2 g5/2]) voice([c5@90])])]
   Buzz = [instrument(name:sawtooth
              [envelope(shape:adsr(attack:0.01 decay:0.1 sustain:0.6 release:0.05)
                  [repeat(amount:2 [c3/4 g3/4])])])]
   Band = song(tempo:120 meter:2#4
             [track(name:'Lead' instrument:flute velocity:70
                 [set(volume:90) voice([g4 a4/2 g4/2 | c5*2 |]) lane(bend:[0#2 ~2000#1/4 0])])
              track(name:'Voice' instrument:voice_oohs
                 [dynamic(p) repeat([ending(1 [rest(bars:1)]) ending(2 [grace([d4]) fermata(e4*2)])])
                  lyrics('Ah')])
              track(name:'Chords' instrument:guitar velocity:40 ['C' chord(duration:2) | rest*2 |])
              track(name:'Drums' velocity:60 [kick hat/2 hat/2 | snare rest |])])
in
   [fade(start:0.05 finish:0.2 [partition(Notes)])
    samples([0.0 0.1 0.0 ~0.1 0.0])
    echo(delay:0.15 decay:0.4 repeat:2 [partition(Plucked)])
    merge([0.7#[partition(Glass)] 0.3#[wave('wave/bird.wav')]])
    loop(duration:0.6 [wave('wave/knock.wav')])
    repeat(amount:2 [wave('wave/drop.wav')])
    reverse([cut(start:0.0 finish:0.75 [partition(Glass)])])
    crossfade(seconds:0.3 [lowpass(frequency:600 [partition(Buzz)])]
                          [highpass(frequency:600 [partition(Buzz)])])
    gain(factor:0.4 [distortion(drive:6 [partition(Plucked)])])
    clip(low:~0.3 high:0.3 [tremolo(frequency:6 depth:0.7 [partition([g4])])])
    normalize(peak:0.7 [reverb(seconds:1.0 mix:0.3 [Band])])]
end
