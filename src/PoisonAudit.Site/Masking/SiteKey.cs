using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Core;

namespace PoisonAudit.Site.Masking;

/// <summary>The P-256 key with which a site agrees on masks with its peers. It lives in the state folder.</summary>
internal sealed class SiteKey
{
    private const string FileName = "masking-key.pem";

    private readonly string pem;

    private SiteKey(string pem)
    {
        this.pem = pem;
        using var key = Load();
        Public = Convert.ToBase64String(key.ExportSubjectPublicKeyInfo());

        // A file with only the public half would fail in the middle of an audit.
        _ = key.ExportParameters(includePrivateParameters: true);
    }

    /// <summary>Its SubjectPublicKeyInfo in base 64.</summary>
    public string Public { get; }

    /// <summary>What a policy pins.</summary>
    public static string Fingerprint(string publicKey) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(publicKey)));

    public static bool Exists(string state) => File.Exists(Path.Combine(state, FileName));

    /// <summary>The folder's key, which is made on first use. It needs no lock, so the node may be running.</summary>
    /// <exception cref="InputException">The key cannot be written or read.</exception>
    public static SiteKey Open(string state)
    {
        string path = Path.Combine(state, FileName);
        try
        {
            if (!Exists(state))
            {
                using var fresh = ECDiffieHellman.Create(ECCurve.NamedCurves.nistP256);
                SiteDisk.CreateOnce(state, FileName, Encoding.ASCII.GetBytes(fresh.ExportPkcs8PrivateKeyPem() + "\n"));
            }

            return new(File.ReadAllText(path));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"--state: {path} cannot be written or read. Check its disk. ({error.Message})");
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new InputException(
                $"--state: {path} is damaged. Restore it from a backup, or remove it and give the site's peers the new "
                + "fingerprint from `poisonaudit site key`.");
        }
    }

    /// <summary>The secret that this key shares with another, and nobody else knows.</summary>
    /// <exception cref="CryptographicException">The other is not a point of the curve.</exception>
    public byte[] Agree(string publicKey)
    {
        using var own = Load();
        using var other = ECDiffieHellman.Create();
        try
        {
            other.ImportSubjectPublicKeyInfo(Convert.FromBase64String(publicKey), out _);
            using var point = other.PublicKey;
            return own.DeriveRawSecretAgreement(point);
        }
        catch (Exception error) when (error is FormatException or ArgumentException)
        {
            throw new CryptographicException("The key is not one of P-256.", error);
        }
    }

    private ECDiffieHellman Load()
    {
        var key = ECDiffieHellman.Create();
        key.ImportFromPem(pem);
        return key;
    }
}
