"""A Zigbee2MQTT network map, and the means to make others."""

import json

HUB, PLUG, SHED, LAMP = (f"0x00124b000000000{number}" for number in range(1, 5))

REPLY = """{"status":"ok","transaction":"g1","data":{"type":"raw","routes":false,"value":{
 "nodes":[
  {"ieeeAddr":"0x00124b0000000001","friendlyName":"Coordinator","type":"Coordinator",
   "networkAddress":0,"failed":[],"lastSeen":1700000000000},
  {"ieeeAddr":"0x00124b0000000002","friendlyName":"hall/plug","type":"Router",
   "networkAddress":4660,"failed":[],"lastSeen":1700000001000},
  {"ieeeAddr":"0x00124b0000000003","friendlyName":"shed","type":"EndDevice",
   "networkAddress":22136,"lastSeen":1699999000000},
  {"ieeeAddr":"0x00124b0000000004","friendlyName":"lamp","type":"Router",
   "networkAddress":300,"failed":["lqi"]}],
 "links":[
  {"source":{"ieeeAddr":"0x00124b0000000002","networkAddress":4660},
   "target":{"ieeeAddr":"0x00124b0000000001","networkAddress":0},
   "lqi":180,"linkquality":180,"relationship":2,"depth":1,"deviceType":1,"rxOnWhenIdle":1,
   "permitJoining":2,"routes":[],"sourceIeeeAddr":"0x00124b0000000002",
   "targetIeeeAddr":"0x00124b0000000001","sourceNwkAddr":4660},
  {"source":{"ieeeAddr":"0x00124b0000000003","networkAddress":22136},
   "target":{"ieeeAddr":"0x00124b0000000002","networkAddress":4660},
   "lqi":95,"linkquality":95,"relationship":1,"depth":2,"deviceType":2,"rxOnWhenIdle":0,
   "permitJoining":2,"routes":[],"sourceIeeeAddr":"0x00124b0000000003",
   "targetIeeeAddr":"0x00124b0000000002","sourceNwkAddr":22136}]}}}"""

FAILURE = {"data": {}, "status": "error", "error": "Timed out", "transaction": "g1"}


def sample_map():
    return json.loads(REPLY)["data"]["value"]


def reply_with(value, transaction="g1"):
    return {"status": "ok", "transaction": transaction, "data": {"type": "raw", "value": value}}


def link(source, target, lqi, **more):
    return {"source": {"ieeeAddr": source}, "target": {"ieeeAddr": target}, "lqi": lqi, **more}
