from Swabian import TimeTagger

tagger = TimeTagger.createTimeTagger()


def record(seconds):
    tagger.sync()  # tags from while the plates moved may still be on their way
    stream = TimeTagger.TimeTagStream(tagger, 10_000_000, [1, 2, 3, 4])
    stream.startFor(round(seconds * 1e12))
    stream.waitUntilFinished()
    data = stream.getData()
    if data.hasOverflows:  # a lost tag could be half of a double click
        return [], []
    clicks = data.getEventTypes() == TimeTagger.TagType.TimeTag  # other events carry a channel too
    return data.getChannels()[clicks], data.getTimestamps()[clicks] - data.tStart
