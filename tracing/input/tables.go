package input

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

func hasUnixTime(p *tableParser) bool { return isUnixTime(p.row.time) }

// hasVersion also wants whole sectors, since 8 is both a SCSI code and a common size.
func hasVersion(p *tableParser) bool { return len(p.fields[0]) == 1 && isWholeSectors(p.row.size) }

func hasFractionalTime(p *tableParser) bool { return hasFraction(p.field(roleTime)) }
