"""Simulated motes: their logic, their radio, and the fleet that puts them on the bus.

Other packages may rely on the pytest plugin, as docs/hil.md describes it, and on the C headers in
firmware/include and firmware/rig. No module here is public: any may change in any release.
"""
