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
        "key(?:name|id|hash)|objectname|objname|itemkey|cacheid|(?:request|req)(?:url|uri|path)|movieid",
    ),
    "time": (
        "edgestarttimestamp|starteddatetime|startutc|starttime|startlocal|reqtimesec|timestart|requesttimeepoch",
        *("msec|timemsec", "time", "timestamp", "ts"),
        "clocktime|datetime|timeiso8601|timelocal|isotime|timeiso|localtime|timeutc|timegenerated",
        f"(?:time|timestamp|ts|t){_UNIT}",
        f"(?:op|event|log|access|arrival|unix|epoch|req|request|received|start)(?:time|timestamp|datetime|at){_UNIT}",
        f"(?:unix|epoch|relativeunix|relativetime){_UNIT}",
        "date(?:local|utc)?",
        "edgeendtimestamp|endtime|receivetimestamp|realtimetimestamp|createdat",
    ),
    "size": (
        "size",
        "objsize|objectsize|bytes|sizebytes|contentlength",
        "(?:object|obj|item|file|blob)(?:size|bytes|len|length)(?:bytes)?|(?:response|resp)(?:size|bytes)|length|len|nbytes",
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
    "status": (f"{_ANSWERED}(?:status|statuscode|code|httpstatus|httpcode)", "response|resp|pssc"),
    "object size": ("obj(?:ect)?(?:size|bytes|length)|filesize", "cachedlength|upstream(?:http)?contentlength"),
    "content range": (f"{_ANSWERED}(?:headers?)?contentrange",),
    "body size": (
        f"{_ANSWERED}(?:body(?:bytes(?:sent)?|size|len|length)|contentsize|bytesbody)",
        f"{_ANSWERED}(?:headers?)?contentlen(?:gth)?",
    ),
    "bytes sent": (
        f"{_ANSWERED}(?:size|bytes|sizebytes|bytessent|sentbytes|bytesout|(?:bytes)?written|bytessenttoclient)",
        "(?:res|resp|response)(?:length|len)|totalbytes|transferredbytes|transfersize|bytesserved|sent",
    ),
    "cache status": (
        "(?:x|cf|cdn|edge|upstream|proxy|cache|fastcgi|senthttpx?|responsex?|resp)?cache(?:status|state|result|outcome)",
        "(?:x)?edgeresponseresulttype",
        "(?:x)?edgeresulttype|responsestate|(?:fastly)?infostate|fastlystate|(?:varnish)?(?:hitmiss|handling)|saction",
        "(?:x|senthttpx|responsex)?(?:proxy)?cache|hitstatus|hitinfo|crc",
    ),
    "ending": ("(?:x)?edge(?:detailed)?resulttype|terminationstate|responseflags",),
    "completion": ("requestcompletion",),
    "cache hit": ("(?:is)?(?:cache)?hit|(?:is|from)cached?|cached",),
    "cache lookup": ("cachelookup",),
    "cache validated": ("cachevalidatedwithoriginserver",),
    # Key-value and block
    "operation": (
        "op|operation|(?:op|operation|io|request|req|access|event|cmd)(?:code|type|name)",
        "cmd|command|rw|rwbs|readwrite|action|method|verb|type|event|kind|mode",
    ),
    "is read": ("(?:is)?read",),
    "is write": ("(?:is)?write",),
    "key size": ("key(?:size|len|length|bytes)|ksize|klen",),
    "value size": ("val(?:ue)?(?:size|len|length|bytes)|vsize|vlen",),
    "ttl": (f"ttl{_UNIT}|exptime|expiry|expiresin",),
    "count": ("opcount|count|repeats?|repeatcount",),
    "offset": ("(?:io|byte|start|block|disk|file)?offset(?:bytes)?",),
    "sector": ("(?:start|first)?(?:lba|lbn|sector)(?:number|no)?",),
    "length": ("(?:request|req)?(?:io)?(?:length|len|size|bytes)(?:bytes)?|nbytes",),
    "sectors": ("(?:n|nr|num)?(?:sectors|blocks)|(?:sector|block)count",),
    "machine": ("host|hostname|server|machine|vm|vmid",),
    "volume": (
        "(?:volume|vol|device|dev|disk|lun|asu|drive|file)(?:id|number|num|no|name)?",
        "filepath|blockid|blob(?:id|name)|chunkid|extentid",
    ),
    "inode": ("inode|ino",),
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
# Names of fields whose host names are not those of the site.
NO_SITE = "(?i)client|remote|ref|src|peer|xff|forward|^[csr]?(?:ip|addr)|hostname|node|machine|edge|pop|logger"
# As `request_time` and the like may be how long a request took.
MAYBE_DURATION = f"(?:req|request|op|access)time{_UNIT}"
# The decimals of a second that the end of a name stands for.
UNITS = {"ms|msec|millis|milliseconds": 3, "us|usec|micros|microseconds": 6, "ns|nanos?|nanoseconds": 9}

# SCSI's READ and WRITE commands, of 6, 10, 12 and 16 bytes.
SCSI_READS, SCSI_WRITES = (0x08, 0x28, 0xA8, 0x88), (0x0A, 0x2A, 0xAA, 0x8A)

HTTP_METHODS = "GET HEAD POST PUT DELETE OPTIONS PATCH CONNECT TRACE PURGE PROPFIND BAN"
COMMON_STATUSES = "200 201 204 206 301 302 303 304 307 308 400 401 403 404 405 408 416 429 499 500 502 503 504"
# Those of the HTTP standards, and of nginx, Cloudflare and AWS.
STATUS_CODES = (
    "10[0-3]|20[0-8]|226|30[0-8]|40[0-9]|41[0-8]|42[1-689]|431|444|451|46[0-4]|49[4-9]|50[0-9]|51[01]|52[0-7]|530|561"
)


TOP_DOMAINS = (
    "com net org edu gov mil int info biz name pro dev app xyz site online shop store cloud tech blog news media live "
    "page club wiki example test invalid local localhost localdomain internal intranet lan home corp svc"
)

# A cache's words take the first class that has them. A hit is answered without asking the origin.
CACHE_WORDS = (
    ("expired", "REFRESH (?:MODIFIED|MISS|FAIL)|SWAPFAIL|STALE|EXPIRED"),
    ("revalidated", "REFRESH ?(?:HIT|UNMODIFIED)|HIT REFRESH|^(?:TCP )?REFRESH$|REVALIDATED?"),
    (
        "bypassed",
        "(?:BY|HIT)?PASS(?:ED)?|PIPE|SYNTH|DYNAMIC|NO ?CACHE|NO ?STORE|UNCACHEABLE|TUNNEL|DENIED|ERROR|REDIRECT|"
        "^(?:TAG )?NONE",
    ),
    ("miss", "PARTIAL ?HIT|HIT ?(?:FOR )?MISS|NOT FOUND|FLUSHED"),
    ("hit", "(?:ORIGINSHIELD)?HIT|UPDATING|^FOUND$|^TRUE$|^1$"),
    ("miss", "MISS|FETCH|^FALSE$|^0$"),
    ("bypassed", "UNKNOWN|IGNORED|(?:LIMIT|CAPACITY)?EXCEEDED|GENERATED"),
)
# How an answer that was cut short ends in Squid, CloudFront, Apache, HAProxy and Envoy.
CUT_SHORT = (
    "_ABORTED|_TIMEDOUT|^Error$|^ClientCommError$|^X$|^[A-Zcs][DL]..$|^(?:..,)*(?:DC|UC|UR|LR|UT|SI|DT|[UD]PE)(?:,|$)"
)

# An operation that is known but none of the three is filtered.
OPERATIONS = {
    "read": "get gets getq getk gat gats getex mget multiget getlease getobject hget hmget hgetall "
    "read r rd rs ra lookup fetch load getblob getchunk getchunkdata",
    "write": "set add replace cas append prepend incr decr incrby decrby setex psetex setnx mset setlease hset hmset "
    "put putobject putblob putchunk write w wr ws wm wsm store insert update upsert",
    "delete": "delete del deleteobject remove unlink invalidate purge erase d discard trim",
    "other": "head headobject copy touch exists expire ttl ping flush flushall list scan stats evict",
}
