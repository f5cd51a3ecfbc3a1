"""The repository at the other end, in terms of refs and packs.

download      what an operation calls: skips what is here, then checks and stores the pack
  resume      after a broken transfer, asks for what is still missing
    Remote    lists refs and sends packs (`base`); `smart` is the one that speaks git's protocol
      fetch_pack    the conversation itself: wants, haves, and then the pack
        receive     the pack in quarantine, and its shallow boundary
          pipeline  writes the pack to disk, and indexes it meanwhile
      send_pack     the conversation of a push: commands and a pack, and then the report
"""
