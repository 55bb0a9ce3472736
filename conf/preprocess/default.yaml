# No filtering; 4 s windows where the recordings are long enough.
channels: null # null: all, which must agree between recordings; common; or a list such as [C3, C4]
crop: null # [start, stop] in seconds from the first sample; stop may be null
reference: null # average (of the chosen channels), or a list of channels such as [A1, A2]
notch: null # Hz, such as 50 or [50, 100]
bandpass: null # [low, high] in Hz; either may be null
filter: fir # the band-pass: fir or butterworth, both without phase shift
filter_order: 4 # of the Butterworth filter
resample: null # Hz
envelope: null # RMS window in seconds, or auto: chosen for each recording by entropy
envelope_step: null # seconds between the envelope's values; null keeps every sample
zscore: false # standardise each channel of each recording
window: auto # seconds; null: the whole recording or epoch; auto: 4 if all last 8 s, else whole
overlap: 0.0 # seconds that successive windows share
