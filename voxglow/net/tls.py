"""TLS with no authority: each host makes a certificate, and its link holds the hash of that."""

import hashlib
import secrets
import ssl
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from voxglow.net.links import spell


def server_context() -> tuple[ssl.SSLContext, str]:
    """A context with a new key, and its certificate's fingerprint."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "voxglow")])
    now = datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now, now + timedelta(days=365)
    ).sign(key, hashes.SHA256())
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.num_tickets = 0  # nobody resumes, and tickets now and then stall a threaded client
    # `ssl` takes keys from files only, so the key is there for a moment, under a password.
    password, pem = secrets.token_hex(32).encode(), serialization.Encoding.PEM
    locked = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.BestAvailableEncryption(password)
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "host.pem"
        file.write_bytes(certificate.public_bytes(pem) + locked)
        context.load_cert_chain(file, password=password)
    return context, fingerprint(certificate.public_bytes(serialization.Encoding.DER))


def client_context() -> ssl.SSLContext:
    """Takes any certificate. The caller compares its fingerprint before saying anything."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


def fingerprint(certificate_der: bytes) -> str:
    return spell(hashlib.sha256(certificate_der).digest())
