import warnings

from Swabian import TimeTagger

tagger = TimeTagger.createTimeTagger()
BUFFER = 10_000_000  # tags


def record(seconds):
    tagger.sync()  # tags from while the plates moved may still be on their way
    stream = TimeTagger.TimeTagStream(tagger, BUFFER, [1, 2, 3, 4])
    stream.startFor(round(seconds * 1e12))
    if not stream.waitUntilFinished(round(1000 * seconds) + 5000):  # in milliseconds
        raise TimeoutError("the tagger has stopped sending; check its cable")
    data = stream.getData()
    if data.hasOverflows or data.size >= BUFFER:  # the first does not show a full buffer
        warnings.warn("the tagger lost tags; dim the light, or shorten listen_seconds", stacklevel=1)
        return [], []  # a lost tag could be half of a double click
    clicks = data.getEventTypes() == TimeTagger.TagType.TimeTag  # other events carry a channel too
    return data.getChannels()[clicks], data.getTimestamps()[clicks] - data.tStart
