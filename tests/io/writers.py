"""A writer for every format: what a device would save for two leads in mV at 250 Hz.

Each puts a person's name and a device's identifier wherever its format has room for them.
"""

import base64
import gzip
import json
import struct

import edfio
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pydicom
import soundfile
from scipy.io import savemat

FS = 250
PERSON, BORN, DEVICE = "Erika Muster", "19610203", "00:07:80:4D:2E:76"
PRIVATE = ("Erika", "Muster", BORN, "4D:2E")


def counts(signal, per_mv=1000):
    return np.rint(per_mv * np.asarray(signal)).astype("<i2")


def listed(values, separator=","):
    return separator.join(map(str, values))


def saved(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def wfdb(folder, ii, v1):
    counts(np.c_[v1, ii]).tofile(folder / "a.dat")
    signals = [f"a.dat 16 1000 16 0 0 0 0 {name}" for name in ("V1", "II")]
    return saved(folder / "a.hea", "\n".join([f"a 2 {FS} {len(ii)}", *signals, f"# {PERSON}"]))


def edf(folder, ii, v1):
    pairs = (("ECG V1", v1), ("ECG II", ii))
    signals = [edfio.EdfSignal(x, FS, label=name, physical_dimension="mV") for name, x in pairs]
    edfio.Edf(signals, patient=edfio.Patient(name="Erika_Muster")).write(folder / "a.edf")
    return folder / "a.edf"


def wav(folder, ii, v1):
    soundfile.write(folder / "a.wav", np.c_[ii, v1], FS, "FLOAT")
    return folder / "a.wav"


def npz(folder, ii, v1):
    np.savez_compressed(folder / "a.npz", V1=v1, II=ii, fs=FS, unit="mV", patient=PERSON)
    return folder / "a.npz"


def frame(ii, v1):
    return pd.DataFrame({"time_s": np.arange(len(ii)) / FS, "V1 (mV)": v1, "II (mV)": ii})


def text(folder, ii, v1):
    return saved(folder / "a.csv", f"Name,{PERSON}\n" + frame(ii, v1).to_csv(index=False))


def parquet(folder, ii, v1):
    frame(ii, v1).assign(patient=PERSON).to_parquet(folder / "a.parquet")
    return folder / "a.parquet"


def workbook(folder, ii, v1):
    book = openpyxl.Workbook()
    book.active.append(["Name", PERSON, "born", int(BORN)])
    sheet, table = book.create_sheet(PERSON), frame(ii, v1)
    for row in [["Resting ECG"], [], list(table), *table.to_numpy().tolist()]:
        sheet.append([None, *row])
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def biopac_mat(folder, ii, v1):
    names = {"labels": ["RSP100C", "ECG V1", "ECG II"], "units": ["Volts", "mV", "mV"]}
    data = np.c_[np.sin(np.arange(len(ii)) / FS), v1, ii]
    savemat(folder / "a.mat", {"data": data, **names, "isi": 4, "isi_units": "ms", "who": PERSON})
    return folder / "a.mat"


def hdf5(folder, ii, v1):
    with h5py.File(folder / "a.h5", "w") as file:
        device = file.create_group(f"{PERSON}/{DEVICE}")
        device.attrs.update({"sampling rate": FS, "name": PERSON})
        device["raw/nSeq"] = np.arange(len(ii), dtype="u2")[:, None] % 16
        for number, signal in enumerate((ii, v1), 1):
            device[f"raw/channel_{number}"] = signal[:, None]
            device[f"raw/channel_{number}"].attrs.update(sensor="ECG", label=f"CH{number}")
            device[f"support/level_10/channel_{number}/mean"] = signal[::10, None]
    return folder / "a.h5"


def json_channels(folder, ii, v1):
    leads = [{"name": name, "samples": counts(x).tolist()} for name, x in (("V1", v1), ("II", ii))]
    content = {"samplingFrequencyHz": FS, "unit": "µV", "channels": leads}
    return saved(folder / "a.json", json.dumps({"name": PERSON, DEVICE: content}))


def withings(folder, ii, v1):
    heading = "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name"
    row = f'2020-01-16T12:00:00+01:00,Electrocardiogram,{FS},8,1,"{listed(counts(ii))}",,{PERSON}'
    return saved(folder / "signal.csv", f"{heading}\n{row}\n")


def kardia(folder, ii, v1):
    blocks = {
        b"info": f"{PERSON} {DEVICE}".encode().ljust(264, b"\0"),
        b"fmt ": struct.pack("<BHHBH", 1, FS, 500, 0, 0),
        b"ecg ": counts(v1, 2000).tobytes(),
        b"ecg2": counts(ii, 2000).tobytes(),
        b"ann ": bytes(10),
    }
    wrongly_summed = (name + struct.pack("<I", len(b)) + b + bytes(4) for name, b in blocks.items())
    return saved(folder / "a.atc", b"ALIVE\0\0\0\4\0\0\0" + b"".join(wrongly_summed))


def viatom_bytes(values, seconds):
    data, last = bytearray(b"\1\xe4\7\1\x0f\x0c\0\0\0\0"), None
    for value in map(int, values):
        step = 999 if last is None else value - last
        if abs(step) > 382:
            data += struct.pack("<Bh", 0x80, value)
        elif abs(step) >= 127:
            data += bytes([0x7F if step > 0 else 0x81, abs(step) - 127])
        else:
            data += struct.pack("b", step)
        last = value
    return bytes(data + struct.pack("<I12x", seconds) + b"\x38\x04\x5a\xa5")


def viatom(folder, ii, v1):
    return saved(folder / "R20200115120000", viatom_bytes(counts(ii, 405), len(ii) // FS))


def viatom_text(folder, ii, v1):
    return saved(folder / "a.txt", f"F-0-01,{FS},II,405.35,{listed(counts(ii, 405.35))}")


def biopac_acq(folder, ii, v1):
    data = struct.pack("<hiihhhd", 0, 42, 2976, 2, 0, 0, 1000 / FS).ljust(2976, b"\0")
    for number, name in enumerate((b"ECG V1", b"ECG II")):
        channel = struct.pack("<ih40s22x20sidd", 256, number, name, b"mV", len(ii), 0.001, 0.5)
        data += channel.ljust(256, b"\0")
    data += struct.pack("<6h", 4, 0, 2, 2, 2, 2) + counts(np.c_[v1, ii] - 0.5).tobytes()
    return saved(folder / "a.acq", data + bytes(8) + PERSON.encode())


def biopac_text(folder, ii, v1):
    above = [rf"C:\{PERSON}.acq", "Recording on: 2020-01-15", "4 msec/sample", "2 channels"]
    above += ["ECG V1", "mV", "ECG II", "mV", "sec,CH1,CH9,", f",{len(ii)} samples" * 2]
    rows = (f"{i / FS:.6g},{a},{b}," for i, (a, b) in enumerate(zip(v1, ii, strict=True)))
    return saved(folder / "a.txt", "\r\n".join([*above, *rows]))


def labchart_block(ii, v1, second=0, fs=FS, is_timed=True):
    above = [
        f"Interval=\t{1000 / fs:g} ms",
        f"ExcelDateTime=\t{43845.5 + second / 86_400:.16e}\t01/15/20 12:00:00.000000",
        "TimeFormat=\tStartOfBlock",
        "ChannelTitle=\tECG V1\tECG II",
        "Range=\t10.000 V\t2000.0 µV",
        "UnitName=\tmV\t*",
    ]
    pairs = enumerate(zip(v1, counts(ii), strict=True))
    rows = [f"{i / fs}\t" * is_timed + f"{a}\t{b}" for i, (a, b) in pairs]
    rows[9] += f"\t#* {PERSON}, seated"
    return "\r\n".join([*above, *rows, ""])


def labchart(folder, ii, v1):
    return saved(folder / "a.txt", labchart_block(ii, v1).encode("cp1252"))


def bids(folder, ii, v1):
    described = {"SamplingFrequency": FS, "Columns": ["ecg1", "trigger", "ecg2"]}
    units = dict.fromkeys(("ecg1", "ecg2"), {"Units": "mV"})  # noqa: RUF024
    saved(folder / "task-rest_physio.json", json.dumps(described | units))
    saved(folder / "task-walk_physio.json", json.dumps({"SamplingFrequency": 999}))
    rows = "".join(f"{a}\t0\t{b}\n" for a, b in zip(ii, v1, strict=True))
    path = folder / "sub-01" / "func" / "sub-01_task-rest_run-01_physio.tsv.gz"
    return saved(path, gzip.compress(rows.encode()))


def unisens(folder, ii, v1):
    (counts(np.c_[v1, ii]) + 2048).astype(">i4").tofile(folder / "ecg.bin")
    return saved(
        folder / "unisens.xml",
        f'\ufeff<?xml version="1.0"?><unisens xmlns="http://www.unisens.org/unisens2.0" '
        f'comment="{PERSON}"><signalEntry id="acc.bin" contentClass="ACC" sampleRate="64"/>'
        f'<signalEntry id="ecg.bin" contentClass="ECG" dataType="int32" sampleRate="{FS}.0" '
        'baseline="2048" lsbValue="1e-3" unit="mV"><binFileFormat endianess="BIG"/>'
        '<channel name="V1"/><channel name="II"/></signalEntry></unisens>',
    )


def ishne_header(n_samples, fs=FS):
    sizes = struct.pack("<8s2x4ih", b"ISHNE1.0", 8, n_samples, 522, 530, 1)
    leads = struct.pack("<13h24x12h42xh", 2, 11, 6, *[-9] * 10, 1000, 1000, *[-9] * 10, fs)
    return (sizes + f"{PERSON} {BORN}".encode().ljust(128) + leads).ljust(530, b"\0")


def ishne(folder, ii, v1):
    return saved(folder / "a.ecg", ishne_header(len(ii)) + counts(np.c_[v1, ii]).tobytes())


def item(**elements):
    dataset = pydicom.Dataset()
    dataset.update(elements)
    return dataset


def dicom(folder, ii, v1, syntax=pydicom.uid.ImplicitVRLittleEndian):
    def group(originality, table):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=code, CodeMeaning=meaning)],
                ChannelSensitivity=4,
                ChannelSensitivityCorrectionFactor=0.25,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
                ChannelBaseline=100,
            )
            for code, meaning in (("5.6.3-9-3", "Wilson 1"), ("x", "Lead II (Einthoven)"))
        ]
        return item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=len(table),
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=table.astype("<i2" if syntax.is_little_endian else ">i2").tobytes(),
        )

    table = counts(np.c_[v1, ii] - 0.1)
    dataset = item(PatientName=PERSON, PatientBirthDate=BORN, SOPInstanceUID="2.25.1")
    dataset.SOPClassUID = pydicom.uid.TwelveLeadECGWaveformStorage
    dataset.WaveformSequence = [group("DERIVED", table[:300]), group("ORIGINAL", table)]
    dataset["WaveformSequence"].is_undefined_length = True
    dataset.file_meta = pydicom.dataset.FileMetaDataset(item(TransferSyntaxUID=syntax))
    dataset.save_as(folder / "a.dcm", enforce_file_format=True)
    return folder / "a.dcm"


def aecg(folder, ii, v1):
    def series(tag, length):
        sequences = ['<code code="TIME_RELATIVE"/><value><increment value="4" unit="ms"/></value>']
        sequences += [
            f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="0.1" unit="mV"/>'
            f'<scale value="1" unit="uV"/><digits>\n{listed(counts(x[:length] - 0.1), " ")}\n'
            "</digits></value>"
            for name, x in (("V1", v1), ("II", ii))
        ]
        parts = "".join(f"<component><sequence>{s}</sequence></component>" for s in sequences)
        return f"<{tag}><component><sequenceSet>{parts}</sequenceSet></component>"

    return saved(
        folder / "a.xml",
        f'<!-- {"x" * 5000} --><AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PERSON}</name>'
        f"<component>{series('series', None)}<derivation>{series('derivedSeries', 300)}"
        "</derivedSeries></derivation></series></component></AnnotatedECG>",
    )


def muse(folder, ii, v1):
    def waveform(kind, length):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{length}</LeadSampleCountTotal>"
            "<LeadAmplitudeUnitsPerBit>0,5</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name}</LeadID>"
            f"<WaveFormData>{base64.encodebytes(counts(x[:length], 2000).tobytes()).decode()}"
            "</WaveFormData></LeadData>"
            for name, x in (("II", ii), ("V1", v1))
        )
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    document = (
        '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd">'
        f"<RestingECG><PatientLastName>{PERSON} Müller\x0b</PatientLastName>"
        f"{waveform('Median', 300)}{waveform('Rhythm', len(ii))}</RestingECG>"
    )
    return saved(folder / "a.xml", document.encode("latin-1"))


def xli(values):
    """One lead in XLI, with none of LZW's longer codes."""
    bends = 2 * values[1:-1] - values[:-2] - values[2:]
    words = np.r_[values[:2], bends[1:] + 64, 0].astype(">i2").view("u1")
    bits = "".join(f"{byte:010b}" for byte in (*words[::2], *words[1::2], 1023))
    packed = np.packbits(list(map(int, bits))).tobytes()
    return struct.pack("<Ihh", len(packed), 1, bends[0]) + packed


def philips(folder, ii, v1):
    """Version 1.03. The limb leads after II are stored as their residuals."""
    rest = [np.arange(len(ii)) % n for n in (2, 3, 4, 5)]
    leads = [counts(ii - v1), counts(ii), *rest, counts(v1)]
    waves = base64.encodebytes(b"".join(xli(lead.astype(int)) for lead in leads)).decode()
    document = (
        '<?xml version="1.0" encoding="UTF-16"?><restingecgdata xmlns="http://philips.example">'
        "<documentinfo><documenttype>SierraECG</documenttype>"
        f"<documentversion>1.03</documentversion></documentinfo><lastname>{PERSON}</lastname>"
        f"<dataacquisition><signalcharacteristics><samplingrate>{FS}</samplingrate>"
        "<signalresolution>1</signalresolution><acquisitiontype>STD-12</acquisitiontype>"
        "<numberchannelsallocated>7</numberchannelsallocated></signalcharacteristics>"
        '</dataacquisition><waveforms><parsedwaveforms compressmethod="XLI" dataencoding="Base64" '
        f'durationperchannel="{1000 * len(ii) // FS}">{waves}</parsedwaveforms></waveforms>'
        "</restingecgdata>"
    )
    return saved(folder / "a.xml", document.encode("utf-16"))
