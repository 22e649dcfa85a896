"""What servers, CDNs and log shippers call things. A new dialect is a few more words here.

A name is compared in its plain form: lower case, letters and digits only. A nested name also goes by each of its
endings, so `http.request.method` is `httprequestmethod`, `requestmethod` and `method`.
"""

_ASKED = "(?:x|cs)?(?:client)?(?:http)?(?:req|request)?"
_ANSWERED = "(?:x|sc)?(?:edge|downstream|client|elb|sent)?(?:http)?(?:res|resp|rsp|response)?"
_UNIT = "(?:s|secs?|seconds|ms|msec|millis|milliseconds|us|usec|micros|microseconds|ns|nanos?|nanoseconds)?"

# For each role, regular expressions for its plain names, the best first.
NAMES: dict[str, tuple[str, ...]] = {
    "key": ("key", "cachekey|id|objid|objectid|obj|object|objectkey|url|uri|path|item|itemid|videoid|contentid"),
    # Taken only where the table has none of the names above.
    "other key": (
        "(?:hashed|anon|anonymi[sz]ed)(?:host)?(?:pathquery|path|url|uri|key|id)",
        "key(?:name|id|hash)|objectname|objname|itemkey|cacheid|(?:request|req)(?:url|uri|path)",
    ),
    "time": (
        "edgestarttimestamp|starteddatetime|startutc|starttime|startlocal|reqtimesec|timestart|requesttimeepoch",
        *("msec|timemsec", "time", "timestamp", "ts"),
        "clocktime|datetime|timeiso8601|timelocal|isotime|timeiso|localtime|timeutc|timegenerated",
        f"(?:time|timestamp|ts|t){_UNIT}",
        f"(?:op|event|log|access|arrival|unix|epoch|req|request|received|start)(?:time|timestamp|datetime|at){_UNIT}",
        f"(?:unix|epoch|relativeunix|relativetime){_UNIT}",
        "date",
        "edgeendtimestamp|endtime|receivetimestamp|realtimetimestamp|createdat",
    ),
    "size": (
        "size",
        "objsize|objectsize|bytes|sizebytes|contentlength",
        "(?:object|obj|item|file)(?:size|bytes|len|length)(?:bytes)?|(?:response|resp)(?:size|bytes)|length|len|nbytes",
    ),
    # HTTP
    "target": (
        "(?:x|cs)?(?:client)?(?:http)?(?:req|request)uri|originalur[il]|originalpath|xenvoyoriginalpath",
        f"{_ASKED}(?:full)?url(?:original|full)?",
        "(?:http)?(?:req|request)(?:line)?|firstline",
        f"{_ASKED}(?:ur[il])?(?:target|uri|path|stem|pathname|pathquery|pathandquery)|urldetailspath|resourcepath",
    ),
    "query": (f"{_ASKED}(?:ur[il])?(?:query|querystr|querystring|queryparams|rawquery|args|qs)",),
    "host": (
        "cshost|(?:client)?(?:http)?(?:req|request)host(?:name|header)?|ur[il](?:domain|host|hostname)",
        "authority|httphost|hostheader|headershost|vhost|virtualhost|originalhost|urldetailshost",
        "host",
        "(?:destination|server)?domain(?:name)?|servername|serveraddress|hostname",
    ),
    "method": (f"{_ASKED}(?:http)?(?:method|verb)",),
    "status": (f"{_ANSWERED}(?:status|statuscode|code|httpstatus|httpcode)", "response|resp"),
    "object size": ("obj(?:ect)?(?:size|bytes|length)|filesize",),
    "content range": (f"{_ANSWERED}(?:headers?)?contentrange",),
    "body size": (
        f"{_ANSWERED}(?:body(?:bytes(?:sent)?|size|len|length)|contentsize|bytesbody)",
        f"{_ANSWERED}(?:headers?)?contentlen(?:gth)?",
    ),
    "bytes sent": (
        f"{_ANSWERED}(?:size|bytes|sizebytes|bytessent|sentbytes|bytesout|byteswritten|bytessenttoclient)",
        "(?:res|resp|response)(?:length|len)|totalbytes|transferredbytes|transfersize|bytesserved|sent",
    ),
    "cache status": (
        "(?:x|cf|cdn|edge|upstream|proxy|cache|fastcgi|senthttpx?|responsex?|resp)?cache(?:status|state|result|outcome)",
        "(?:x)?edgeresulttype|responsestate|(?:fastly)?infostate|fastlystate|(?:varnish)?(?:hitmiss|handling)|saction",
        "(?:x|senthttpx|responsex)?(?:proxy)?cache|hitstatus|hitinfo|crc",
    ),
    "cache hit": ("(?:is)?(?:cache)?hit|(?:is|from)cached?|cached",),
    "cache lookup": ("cachelookup",),
    "cache validated": ("cachevalidatedwithoriginserver",),
    # Key-value and block
    "operation": (
        "op|operation|(?:op|operation|io|request|req|access|event|cmd)(?:code|type|name)",
        "cmd|command|rw|rwbs|readwrite|action|method|verb|type|event|kind|mode",
    ),
    "key size": ("key(?:size|len|length|bytes)|ksize|klen",),
    "value size": ("val(?:ue)?(?:size|len|length|bytes)|vsize|vlen",),
    "ttl": (f"ttl{_UNIT}|exptime|expiry|expiresin",),
    "count": ("opcount|count|repeats?|repeatcount",),
    "offset": ("(?:io|byte|start|block|disk)?offset(?:bytes)?",),
    "sector": ("(?:start)?(?:lba|sector)",),
    "length": ("(?:io|request|req)?(?:length|len|size|bytes)(?:bytes)?|nbytes",),
    "sectors": ("(?:n|nr|num)?(?:sectors|blocks)|(?:sector|block)count",),
    "machine": ("host|hostname|server|machine|vm|vmid",),
    "volume": ("(?:volume|vol|device|dev|disk|lun|asu|drive|file)(?:id|number|num|no|name)?",),
    # Prompts
    "ids": ("hashids", "(?:block|prefix|chunk|kv|page)(?:hash)?(?:ids|hashes|keys|s)|hashes|ids|keys"),
    # The line inside a shipper's envelope
    "message": ("log|message|textpayload|eventoriginal|msg|raw|line|body|logmessage|rawmessage",),
}

# Parts of a nested name that speak of something other than this request.
FOREIGN = (
    "upstream|origin|backend|target$|kubernetes|k8s|container|docker|agent|geo|referr?er|redirect|tls|ssl|source|"
    "labels|annotations|resource$|^log$|file|process|cloud$|user|cookie|trace|span|error|^host$|fluent|location"
)
# With one of these beside it, `host` is the client, or the machine that shipped the log.
HOST_IS_NO_SITE = "logname|ident|identity|identd|authuser|rfc931|sourcetype|httpversion verb|user code"
# As `request_time` and the like may be how long a request took.
MAYBE_DURATION = f"(?:req|request|op|access)time{_UNIT}"
# The decimals of a second that the end of a name stands for.
UNITS = {"ms|msec|millis|milliseconds": 3, "us|usec|micros|microseconds": 6, "ns|nanos?|nanoseconds": 9}

HTTP_METHODS = "GET HEAD POST PUT DELETE OPTIONS PATCH CONNECT TRACE PURGE PROPFIND BAN"
COMMON_STATUSES = "200 201 204 206 301 302 303 304 307 308 400 401 403 404 405 408 416 429 499 500 502 503 504"

# A logged word takes the first class in which it is found. A hit is answered without asking the origin.
CACHE_WORDS = (
    ("expired", r"REFRESH_(?:MODIFIED|MISS|FAIL)|SWAPFAIL|^STALE|EXPIRED|FWD=STALE"),
    ("revalidated", r"REFRESH_?(?:HIT|UNMODIFIED)|^(?:TCP_)?REFRESH$|REVALIDATED"),
    (
        "bypassed",
        r"PASS|PIPE|SYNTH|DYNAMIC|NO_?CACHE|NO_?STORE|UNCACHEABLE|TUNNEL|DENIED|ERROR|REDIRECT|^(?:TAG_)?NONE",
    ),
    ("miss", r"PARTIAL_?HIT|HIT.?(?:FOR.)?MISS$|NOT_FOUND|FLUSHED"),
    ("hit", r"HIT|UPDATING|^FOUND$|^TRUE$|^1$"),
    ("miss", r"MISS|FWD=|FETCH|^FALSE$|^0$"),
    ("bypassed", r"UNKNOWN|IGNORED|EXCEEDED|GENERATED"),
)
# What is taken for a cache status where no name says that it is one.
CACHE_WORD = (
    r"(?i:(?:HIT|MISS)(?:[-_][A-Z_-]+|PASS|MISS)?|EXPIRED|STALE|UPDATING|REVALIDATED|BYPASS|PASS|PIPE|SYNTH|DYNAMIC"
    r"|REFRESHHIT|TCP_[A-Z_]+)"
)

# An operation that is known but none of the three is filtered.
OPERATIONS = {
    "read": "get gets getq getk gat gats getex mget multiget getlease getobject hget hmget hgetall "
    "read r rd rs ra lookup fetch load",
    "write": "set add replace cas append prepend incr decr incrby decrby setex psetex setnx mset setlease hset hmset "
    "put putobject write w wr ws store insert update upsert",
    "delete": "delete del deleteobject remove unlink invalidate purge erase d discard trim",
    "other": "head headobject copy touch exists expire ttl ping flush flushall list scan stats evict",
}
