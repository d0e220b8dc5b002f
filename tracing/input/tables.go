package input

import "bytes"

// tables are the known delimited formats, in the order of detection and in the
// syntax of Options.Columns. A name is the one that the format's header has.
var tables = []layout{
	known(MSR, "Timestamp=time:100ns,Hostname=device,DiskNumber=device:number,Type=op,Offset=offset:bytes,Size=size:bytes,-", hasSpeltOp),
	known(SPC, "ASU=device:number,LBA=offset:sectors,Size=size:bytes,Opcode=op,Timestamp=time:s,...", hasLowDevice),
	known(Alibaba, "device_id=device:number,opcode=op,offset=offset:bytes,length=size:bytes,timestamp=time:us"),
	known(DiskSim, "time,device:number,offset:sectors,size:sectors,op:read=1", hasLowDevice, isNoFioLog),
	known("tencent", "Timestamp=time:s,Offset=offset:sectors,Size=size:sectors,IOType=op:read=0,VolumeID=device:number", hasUnixTime),
	known("systor", "Timestamp=time:s,-,IOType=op:other=,LUN=device:number,Offset=offset:bytes,Size=size:bytes", hasUnixTime),
	known("cloudphysics", "-,time=time:s,op=op:scsi,size=size:bytes,lbn=offset:sectors", hasVersion),
	known("fiu", "time:ns,-,text,offset:sectors,size:sectors,op,device:number,device:number,-"),
	known("fiolog", "time:ms,-,op:read=0:write=1:other=2,size:bytes,offset:bytes,...", isFioLog),
	known("iosnoop", "STARTs=time:s,-,text,-,TYPE=op,DEV=device,BLOCK=offset:sectors,BYTES=size:bytes,-", needsHeader),
	known("iosnoop", "ENDs=time:s,text,-,TYPE=op,DEV=device,BLOCK=offset:sectors,BYTES=size:bytes,LATms=elapsed:ms", needsHeader),
	known("iosnoop", "text,-,TYPE=op,DEV=device,BLOCK=offset:sectors,BYTES=size:bytes,-", needsHeader),
	known("biosnoop", "TIMESTAMP=time:date,text,-,DISK=device,T=op,SECTOR=offset:sectors,BYTES=size:bytes,QUE(ms)=elapsed:ms,LAT(ms)=elapsed:ms"),
	known("biosnoop", "TIMESTAMP=time:date,text,-,DISK=device,T=op,SECTOR=offset:sectors,BYTES=size:bytes,LAT(ms)=elapsed:ms"),
	known("biosnoop", "TIME(s)=time:s,text,-,DISK=device,T=op,SECTOR=offset:sectors,BYTES=size:bytes,QUE(ms)=elapsed:ms,LAT(ms)=elapsed:ms", hasFractionalTime),
	known("biosnoop", "TIME(s)=time:s,text,-,DISK=device,T=op,SECTOR=offset:sectors,BYTES=size:bytes,LAT(ms)=elapsed:ms", hasFractionalTime),
}

// A mark is what a line must also show for its format to be detected without a
// header, where other tables have columns of the same kinds.
type mark func(p *tableParser) bool

func known(format Format, columns string, marks ...mark) layout {
	l, err := parseColumns(columns)
	if err != nil {
		panic(err) // the text is part of the program
	}
	l.format, l.marks = format, marks
	return l
}

func hasSpeltOp(p *tableParser) bool { return len(p.field(roleOp)) >= len("read") }

// hasLowDevice rules out a time or an offset in the device's column.
func hasLowDevice(p *tableParser) bool {
	device, _ := parseDigits(p.field(roleDevice))
	return device < maxDevices
}

// isNoFioLog rules out fio's latency and bandwidth logs, which are five numbers
// too, with a direction for the third.
func isNoFioLog(p *tableParser) bool { return p.separator != ',' || p.row.offset > 2 }

// isFioLog wants fio's own separator. Without log_offset, the fifth column is a priority.
func isFioLog(p *tableParser) bool {
	return bytes.Count(p.line, []byte(", ")) == len(p.fields)-1 && isWholeSectors(p.row.size) && isWholeSectors(p.row.offset) &&
		(len(p.fields) > p.least || p.row.offset > 0)
}

// needsHeader is for layouts that only their names tell apart.
func needsHeader(*tableParser) bool { return false }

func hasUnixTime(p *tableParser) bool { return isUnixTime(p.row.time) }

// hasVersion also wants whole sectors, since 8 is both a SCSI code and a common size.
func hasVersion(p *tableParser) bool { return len(p.fields[0]) == 1 && isWholeSectors(p.row.size) }

func hasFractionalTime(p *tableParser) bool { return hasFraction(p.field(roleTime)) }
